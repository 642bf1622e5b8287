/**
 * A program that rewrites the named modules in place, without the syntax that Safari lacks. Deno's bundler takes no
 * target, and leaves `using` as it is.
 */
import { initialize, transform } from "esbuild-wasm/esm/browser.js";

const wasm = Deno.readFileSync(new URL(import.meta.resolve("esbuild-wasm/esbuild.wasm")));
await initialize({ wasmModule: await WebAssembly.compile(wasm), worker: false });
for (const path of Deno.args) {
  const { code } = await transform(Deno.readTextFileSync(path), {
    supported: { using: false },
    format: "esm",
    minify: true,
  });
  Deno.writeTextFileSync(path, code);
}
// esbuild's runtime keeps a timer.
Deno.exit();
