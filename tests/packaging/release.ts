/** One whole release is built and signed, and each of its files is then installed or unpacked. */
import assert from "node:assert/strict";
import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { VERSION } from "../../core/base/mod.ts";
import { hasBrowser } from "../support/browser.ts";
import { PASSWORD, person, ROOT, tempDir, user } from "../support/cli.ts";
import { hasDovecot } from "../support/dovecot.ts";
import { installed } from "../support/installed.ts";
import { hasPostgres } from "../support/postgres.ts";
import { builtSite } from "../support/web.ts";
import { checkLazyParts } from "./bundled.ts";
import { checkWindow, installDeb } from "./desktop.ts";
import { attempt, checkCommand, checkout, newUser, npmIn, pathWith, run, STRAY } from "./kit.ts";
import { checkLaunchers, checkOtherCommands } from "./launchers.ts";
import { checkLibrary } from "./library.ts";

const TOOLS = ["npm", "git", "dpkg-deb", "xorriso", "wixl", "msibuild", "Xvfb"];
const FILES = {
  npm: `even-better-privacy-${VERSION}.tgz`,
  extension: `ebp-${VERSION}-extension.zip`,
  web: `ebp-${VERSION}-web.zip`,
  archive: `ebp-${VERSION}-linux-x64.tar.gz`,
  deb: `ebp_${VERSION}_amd64.deb`,
  arm64: `EBP-${VERSION}-macos-arm64.dmg`,
  x64: `EBP-${VERSION}-macos-x64.dmg`,
  msi: `EBP-${VERSION}-windows-x64.msi`,
};

const filesIn = (dir) =>
  readdirSync(dir, { recursive: true }).filter((name) => lstatSync(join(dir, name)).isFile());
const magicOf = (path, length) => readFileSync(path).subarray(0, length).toString("hex");

/** Deno and the addon come from their publishers, checked by hash, and hold the paths that they were built in. */
function assertClean(files, source) {
  assert.ok(files.length > 10);
  for (const [name, read] of files) {
    assert.doesNotMatch(name, /(^|\/)\.env|\.sqlite|\.identity\.json|(^|\/)(tests|fixtures)\//);
    if (/(^|\/)deno(\.exe)?$|\.node$/.test(name)) continue;
    const text = new TextDecoder().decode(read());
    for (const word of [STRAY, source, ROOT, `${homedir()}/`, user().environment().DENO_DIR, "ebp-build-"]) {
      assert.ok(!text.includes(word), `${name} holds ${word}`);
    }
    assert.doesNotMatch(text, /\/deno\/npm\//, name);
  }
}

Deno.test("a release", { ignore: !hasBrowser || !TOOLS.every((tool) => installed(tool)) }, async (t) => {
  const [source, out, maintainer] = [await checkout(), tempDir(), await person("maintainer")];
  const built = await attempt(Deno.execPath(), ["task", "release", "--home", maintainer.home], {
    cwd: source,
    env: { ...Deno.env.toObject(), EBP_BUILD_DIR: out, EBP_PASSWORD: PASSWORD },
  });
  assert.equal(built.code, 0, built.stderr);
  const file = (kind) => join(out, FILES[kind]);
  const checkTree = (dir) =>
    assertClean(filesIn(dir).map((name) => [name, () => readFileSync(join(dir, name))]), source);
  function checkDesktop(dir) {
    checkTree(dir);
    for (
      const name of [
        "app/main.js",
        "app/page.json",
        "app/web.json",
        "app/LICENSES.txt",
        "extension/manifest.json",
        "icon.png",
      ]
    ) {
      assert.ok(statSync(join(dir, name)).size > 0, name);
    }
  }

  await t.step(
    "every file is listed and signed, and verifies only against the pinned fingerprint",
    async () => {
      const appImage = existsSync(join(out, "EBP.AppImage")) ? ["EBP.AppImage"] : [];
      if (appImage.length === 0) assert.match(built.stderr, /NOTICE: appimagetool is not installed/);
      const listed = (await run("sha256sum", ["--check", "SHA256SUMS"], { cwd: out })).match(
        /^.*(?=: OK$)/gm,
      );
      assert.deepEqual(listed.toSorted(), [...Object.values(FILES), ...appImage].sort());
      const signed = [...listed, "SHA256SUMS"].flatMap((name) => [name, `${name}.sig`]);
      assert.deepEqual(readdirSync(out).sort(), [...signed, "maintainer.json"].sort());

      const [stranger, impostor] = [user(), await person("impostor")];
      const verify = (path, pin) => ["verify-file", path, "--signature", `${file("npm")}.sig`, "-s", pin];
      assert.equal((await stranger.json(verify(file("npm"), maintainer.fingerprint))).verdict.status, "good");
      assert.equal((await stranger.run(verify(file("npm"), impostor.fingerprint))).code, 1);
      const changed = readFileSync(file("npm"));
      changed[changed.length >> 1] ^= 1;
      await stranger.fails(
        "bad-signature",
        verify(stranger.write("changed", changed), maintainer.fingerprint),
      );
    },
  );

  const project = tempDir();
  await t.step("the npm tarball gives the command, with only Node and no install scripts", async () => {
    writeFileSync(join(project, "package.json"), '{ "type": "module" }');
    await run("npm", ["install", "--ignore-scripts", file("npm")], npmIn(project, pathWith("node", "npm")));
    checkTree(join(project, "node_modules/even-better-privacy"));
    const everyday = join(project, "node_modules/even-better-privacy/dist/app/everyday");
    for (const name of readdirSync(everyday)) {
      assert.doesNotMatch(
        readFileSync(join(everyday, name), "utf8"),
        /createRequire as __deno_internal/,
        name,
      );
    }
    await checkCommand(join(project, "node_modules/.bin/ebp"), newUser(pathWith("node")));
  });
  await t.step(
    "its commands then start without Node, even once moved, and still suit Windows",
    () => checkLaunchers(project, file("npm")),
  );
  await t.step({
    name: "the bundle has its help, mnemonics, portable path, PostgreSQL, mail and worker",
    ignore: !hasDovecot || !hasPostgres,
    fn: () => checkLazyParts(join(project, "node_modules/.bin/ebp"), newUser(pathWith("node"))),
  });
  await checkLibrary(t, project);

  await t.step("the extension's zip", () => {
    const files = unzipSync(readFileSync(file("extension")));
    assert.equal(JSON.parse(new TextDecoder().decode(files["manifest.json"])).version, VERSION);
    assertClean(Object.entries(files).map(([name, bytes]) => [name, () => bytes]), source);
  });

  await t.step("the web app's zip and folder have the same bytes as a build in another folder", async () => {
    const [files, site] = [unzipSync(readFileSync(file("web"))), await builtSite()];
    assertClean(Object.entries(files).map(([name, bytes]) => [name, () => bytes]), source);
    const sumsOf = (bytes) => new TextDecoder().decode(bytes);
    assert.equal(sumsOf(files.SHA256SUMS), sumsOf(site.get("SHA256SUMS")));
    assert.deepEqual(Object.keys(files), [...site.keys()]);

    await run(Deno.execPath(), ["task", "build:web"], { cwd: source });
    const folder = join(source, "dist/web");
    assert.deepEqual(filesIn(folder).sort(), [...site.keys()]);
    for (const [path, bytes] of Object.entries(files)) {
      assert.ok(readFileSync(join(folder, path)).equals(bytes), path);
    }
    await run("sha256sum", ["--check", "SHA256SUMS"], { cwd: folder });
  });

  await t.step("the portable archive runs from a folder with a space in its name", async () => {
    const dir = join(tempDir(), "my apps");
    Deno.mkdirSync(dir);
    await run("tar", ["-xzf", file("archive"), "-C", dir]);
    checkDesktop(join(dir, "ebp"));
    assert.match(await run(join(dir, "ebp/open-ebp"), ["--version"], newUser(pathWith())), /^ebp v/);
  });

  await t.step("the .deb installs, opens a window with no Node or Deno, quits and uninstalls", async () => {
    const { root, remove } = await installDeb(file("deb"));
    checkDesktop(join(root, "usr/lib/ebp"));
    await checkCommand(join(root, "usr/bin/ebp"), newUser(pathWith()));
    await checkOtherCommands(join(root, "usr/bin"), newUser(pathWith()));
    await checkWindow(root);
    await remove();
    assert.ok(!existsSync(join(root, "usr/lib/ebp")));
  });

  for (const [arch, machO] of [["arm64", "cffaedfe0c000001"], ["x64", "cffaedfe07000001"]]) {
    await t.step(`the ${arch} disk image holds EBP.app`, async () => {
      const dir = tempDir();
      await run("xorriso", ["-osirrox", "on", "-indev", file(arch), "-extract", "/", dir]);
      await run("chmod", ["-R", "u+w", dir]);
      const inApp = (name) => join(dir, "EBP.app/Contents", name);
      checkDesktop(inApp("Resources"));
      assert.equal(readlinkSync(join(dir, "Applications")), "/Applications");
      const property = (key) =>
        new RegExp(`${key}</key><string>(.*?)<`).exec(readFileSync(inApp("Info.plist")))[1];
      assert.equal(magicOf(inApp(`Resources/${property("CFBundleIconFile")}`), 4), "69636e73");
      for (
        const name of [`MacOS/${property("CFBundleExecutable")}`, "Resources/ebp", "Resources/runtime/deno"]
      ) {
        assert.ok(statSync(inApp(name)).mode & 0o001, `${name} is not executable`);
      }
      const addon = `Resources/app/node_modules/@node-rs/argon2-darwin-${arch}/argon2.darwin-${arch}.node`;
      for (const name of ["Resources/runtime/deno", addon]) assert.equal(magicOf(inApp(name), 8), machO);
    });
  }

  await t.step("the Windows installer has the program, a Start menu entry and an uninstaller", async () => {
    const dir = tempDir();
    await run("msiextract", ["-C", dir, file("msi")]);
    const home = join(dir, filesIn(dir).find((name) => name.endsWith("ebp.cmd")), "..");
    checkDesktop(home);
    for (
      const name of [
        "runtime/deno.exe",
        "app/node_modules/@node-rs/argon2-win32-x64-msvc/argon2.win32-x64-msvc.node",
      ]
    ) {
      assert.equal(magicOf(join(home, name), 2), "4d5a");
    }
    assert.match(readFileSync(join(home, "ebp-git.cmd"), "utf8"), /main\.js" __git %\*/);
    assert.ok(existsSync(join(home, "age-plugin-ebp.cmd")));
    const table = (name) => run("msiinfo", ["export", file("msi"), name]);
    assert.match(await table("Shortcut"), /ProgramMenuFolder\t.*\[INSTALLDIR\]ebp\.cmd\tgui --window/);
    assert.match(await table("Environment"), /PATH\t\[~\];\[INSTALLDIR\]/);
    const actions = await table("InstallExecuteSequence");
    for (
      const action of [
        "RegisterProduct",
        "CreateShortcuts",
        "RemoveShortcuts",
        "RemoveFiles",
        "RemoveExistingProducts",
      ]
    ) {
      assert.match(actions, new RegExp(`^${action}\t`, "m"));
    }
  });
});

Deno.test("the packages pin the versions that the source is tested with", () => {
  const read = (path) => readFileSync(join(ROOT, path), "utf8");
  const [npm, { imports }] = ["package.json", "deno.json"].map((path) => JSON.parse(read(path)));
  const [, deno] = /deno@([\d.]+)/.exec(read(".ci/run"));
  assert.equal(npm.version, VERSION);
  for (const [name, version] of Object.entries(npm.dependencies)) {
    assert.equal(imports[name], `npm:${name}@${version}`);
  }
  assert.deepEqual([...new Set(Object.values(npm.optionalDependencies))], [deno]);
  for (const spec of Object.keys(JSON.parse(read("packaging/desktop/downloads.json")))) {
    assert.ok(
      spec.endsWith(`@${spec.startsWith("@deno/") ? deno : npm.dependencies["@node-rs/argon2"]}`),
      spec,
    );
  }
});
