/** What the page's QR reader tolerates from a simulated 720p camera, and how long it holds up the page, in Chromium. */
import { join } from "node:path";
import { generateIdentity } from "../../core/mod.ts";
import { writeContactFrames } from "../../core/frames/mod.ts";
import { launchBrowser } from "../support/browser.ts";
import { ROOT, tempDir } from "../support/cli.ts";
import { codeOf, jpegOf, photograph } from "../support/lens.ts";

/** Each varies one thing, from a code 600 px wide with its border, seen from the front with a blur of 0.6 px. */
const SERIES = {
  across: [250, 280, 300, 330, 360, 450, 700],
  blur: [1, 1.5, 2, 2.25, 2.5, 3],
  tilt: [10, 20, 30, 40, 50, 60],
  turn: [15, 30, 45, 60, 90, 135],
};

function bundleReader() {
  const entry = join(tempDir(), "reader.ts");
  const imports = ["decode", "picture"].map((name) =>
    `import * as ${name} from "${join(ROOT, `gui/web/scan/${name}.ts`)}";`
  );
  Deno.writeTextFileSync(entry, `${imports.join("")} globalThis.reader = { ...decode, ...picture };`);
  const args = ["bundle", "--quiet", "--config=deno.json", "--platform=browser", entry];
  return new TextDecoder().decode(
    new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" }).outputSync().stdout,
  );
}

export default async function () {
  const frames = [0, 1].flatMap(() => writeContactFrames(generateIdentity()).slice(0, 5));
  const codes = frames.map((text) => codeOf(text));
  await using browser = await launchBrowser();
  const page = await browser.newPage();
  await page.addScriptTag({ content: bundleReader(), type: "module" });
  await page.waitForFunction(() => globalThis.reader);

  console.log(`Full frames read, of ${frames.length}, within one look at each turn:`);
  const looks = [];
  for (const [name, values] of Object.entries(SERIES)) {
    const cells = [];
    for (const value of values) {
      let read = 0;
      for (const [at, code] of codes.entries()) {
        // A turned code has to be smaller, to stay in view.
        const view = { seed: at, turn: at - 4.5, ...name === "turn" && { across: 480 } };
        const picture = photograph(code, { ...view, [name]: value + (name === "turn" ? view.turn : 0) });
        const { texts, times } = await page.evaluate(async (file) => {
          const image = await createImageBitmap(new Blob([Uint8Array.fromBase64(file)]));
          const times = [];
          for (const turn of reader.TURNS) {
            const start = performance.now();
            const texts = await reader.codesIn(image, image, reader.cameraView(image, turn));
            times.push(performance.now() - start);
            if (texts.length > 0) return { texts, times };
          }
          return { texts: [], times };
        }, (await jpegOf(page, [picture])).buffer.toString("base64"));
        read += texts[0] === frames[at];
        looks.push(...times);
      }
      cells.push(`${value}: ${read}`.padEnd(10));
    }
    console.log(`  ${name.padEnd(7)} ${cells.join("")}`);
  }
  console.log(`One look: ${looks.sort((a, b) => a - b)[looks.length >> 1].toFixed(0)} ms (median)`);

  const photos = { "upright": {}, "tilted and turned": { tilt: 20, turn: 45 }, "no code": { across: 1 } };
  for (const [name, view] of Object.entries(photos)) {
    const picture = photograph(codes[0], { width: 2000, height: 1500, across: 900, ...view });
    const { found, ms, stall } = await page.evaluate(async (file) => {
      const photo = new File([Uint8Array.fromBase64(file)], "photo.jpg");
      let [found, stall, last] = [0, 0, performance.now()];
      const start = last;
      requestAnimationFrame(function paint() {
        stall = Math.max(stall, performance.now() - last);
        last = performance.now();
        requestAnimationFrame(paint);
      });
      await reader.readPictures([photo], (texts) => found += texts.length).catch(() => {});
      return { found, ms: performance.now() - start, stall };
    }, (await jpegOf(page, [picture], { zoom: 2 })).buffer.toString("base64"));
    console.log(
      `12 megapixels, ${name}: ${found} read in ${ms.toFixed(0)} ms; longest stall ${stall.toFixed(0)} ms`,
    );
  }
}
