// The command and the pool's worker, as a few CommonJS files that core/quick-require.ts loads when they are first needed.
// Node starts that faster than modules, and one file would have every run pay for the prover and the compilers.
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build, transform } from 'esbuild';

export const MODULE_URL = "const moduleUrl = require('node:url').pathToFileURL(__filename).href;";

const ENTRIES = { command: 'cli/main.ts', worker: 'runner/pool/worker.ts' };

/** What is loaded together is kept together, since a file costs as much to load as 20 KB more of another. */
function fileFor(isNeededBy) {
  const forCommand = ['cli/main.ts', 'cli/commands/test.ts', 'cli/reporters/pretty.ts'].some(isNeededBy);
  if (isNeededBy('runner/run-test.ts') || isNeededBy('runner/pool/worker.ts'))
    return forCommand ? 'common' : 'examples';
  if (forCommand) return 'command';
  if (isNeededBy('cli/parser.ts')) return 'parser';
  if (isNeededBy('runner/proof/check.ts')) return 'proofs';
  return ['assembler/compile/index.ts', 'assembler/source/installed.ts'].some(isNeededBy) ? 'tools' : undefined;
}

/** For each of esbuild's chunks, the specifier that `requirePart` takes: a file, and the chunk's key in it. */
function placeChunks(outputs) {
  const needs = (path, found = new Set()) => {
    found.add(path);
    for (const { path: other, kind, external } of outputs[path].imports)
      if (kind === 'import-statement' && !external && !found.has(other)) needs(other, found);
    return found;
  };
  const paths = Object.keys(outputs);
  const needsOf = new Map(paths.map((path) => [outputs[path].entryPoint, needs(path)]));
  // Names without hashes let a new version's start-up cache replace the old one's.
  const places = paths.map((path, index) => {
    const file = fileFor((entry) => needsOf.get(entry).has(path)) ?? index;
    const name = basename(path, '.js');
    return [basename(path), `./part-${file}.cjs#${name in ENTRIES ? name : index}`];
  });
  return new Map(places);
}

/** esbuild splits only modules, and its own way to CommonJS would put a getter before each use of an import. */
function withRequires(text, places) {
  const pairs = (list, spell) =>
    list.replace(/([\w$]+)(?: as ([\w$]+))?/g, (_, first, second = first) => spell(first, second));
  return text
    .replace(/"\.\/([\w.-]+\.js)"/g, (whole, file) => (places.has(file) ? `"${places.get(file)}"` : whole))
    .replace(
      /^import \{([^}]*)\} from ("\.\/part-[^"]+");$/gm,
      (_, list, path) => `const {${pairs(list, (theirs, ours) => `${theirs}: ${ours}`)}} = require(${path});`,
    )
    .replace(
      /^export \{([^}]*)\};$/m,
      (_, list) => `module.exports = {${pairs(list, (ours, theirs) => `${theirs}: ${ours}`)}};`,
    );
}

/** One character outside ASCII, in a regular expression, would have V8 hold the whole source at two bytes each. */
function inAscii(code) {
  return code.replace(/[\u0080-\uffff]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Gives the paths of the source files that went in. No module may export a variable that it later assigns to. */
export async function buildCommand(common) {
  const { outputFiles, metafile } = await build({
    ...common,
    entryPoints: ENTRIES,
    splitting: true,
    format: 'esm',
    minifyIdentifiers: true,
    write: false,
    metafile: true,
    external: ['chokidar', 'tinyglobby'],
    alias: { assert: './scripts/assert.mjs' },
  });
  const places = placeChunks(metafile.outputs);
  const chunks = outputFiles.map(async ({ path, text }) => {
    const { code } = await transform(withRequires(text, places), {
      format: 'cjs',
      target: common.target,
      minify: true,
      define: { 'import.meta.url': 'moduleUrl' },
      banner: text.includes('import.meta.url') ? MODULE_URL : '',
      supported: { 'dynamic-import': false },
    });
    const [file, key] = places.get(basename(path)).split('#');
    // The brackets have V8 compile the function as it first reads it.
    return [file, `exports['${key}'] = (function (module) {${inAscii(code)}});\n`];
  });
  const files = new Map();
  for (const [file, code] of await Promise.all(chunks)) files.set(file, (files.get(file) ?? "'use strict';\n") + code);
  for (const [file, code] of files) writeFileSync(`${common.outdir}/${file}`, code);
  return Object.keys(metafile.inputs);
}
