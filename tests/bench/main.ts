/** `deno task bench [NAME...]` runs the named benchmarks, or all of them, one after the other. */
import { readdirSync } from "node:fs";

// A file with a dash in its name is a part of another benchmark.
const all = readdirSync(import.meta.dirname).flatMap((file) => /^(?!main)(\w+)\.ts$/.exec(file)?.[1] ?? [])
  .sort();
const unknown = Deno.args.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${all.join(", ")}`);
  Deno.exit(1);
}
for (const name of Deno.args.length > 0 ? Deno.args : all) {
  console.log(`\n== ${name} ==`);
  await (await import(`./${name}.ts`)).default();
}
