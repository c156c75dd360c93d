#!/usr/bin/env node
// Stands in for a native solc, so that the compiler comes from npm's lock file and not a download.
// It answers the two calls that py-solc-x, Ape, forge and Slither make.
const fs = require("fs");
const path = require("path");

const modules = path.join(__dirname, "..", "node_modules");
const args = process.argv.slice(2);
const valuesOf = (flag) => args.filter((_, index) => args[index - 1] === flag);

function version() {
  // Loading the compiler takes a second, and py-solc-x asks before every compile.
  const cache = path.join(modules, "solc", ".version");
  if (!fs.existsSync(cache)) {
    fs.writeFileSync(cache, require("solc").version().replace(".Emscripten.clang", ""));
  }
  return fs.readFileSync(cache, "utf8");
}

function readImport(name) {
  const roots = [...valuesOf("--base-path"), ...valuesOf("--include-path"), ".", modules];
  const file = roots.map((root) => path.resolve(root, name)).find((each) => fs.existsSync(each));
  return file ? { contents: fs.readFileSync(file, "utf8") } : { error: `not found: ${name}` };
}

if (args.includes("--version")) {
  console.log(`solc, the solidity compiler commandline interface\nVersion: ${version()}`);
} else if (args.includes("--standard-json")) {
  const chunks = [];
  process.stdin.on("data", (chunk) => chunks.push(chunk));
  process.stdin.on("end", () => {
    const input = Buffer.concat(chunks).toString("utf8");
    process.stdout.write(require("solc").compile(input, { import: readImport }));
  });
} else {
  console.error("This solc answers only --version and --standard-json.");
  process.exitCode = 2;
}
