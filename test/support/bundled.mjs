// Vitest would transform the source for each test file, and put a getter before every use of an import, which makes
// the prover much slower than it is for a user. So tests import a bundle, unless they replace one of its modules.
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';

/** One folder deep, as `core/paths.ts` needs. */
const FOLDER = '.tested';

/** The source file that an import in a test names, if it is one. */
function sourceOf(specifier, importer) {
  if (!/^\.\.\/.*\.js$/.test(specifier) || !relative('.', importer).startsWith('test')) return undefined;
  const path = relative('.', resolve(dirname(importer), specifier)).replace(/\.js$/, '.ts');
  return /^(test|dist|node_modules)\b/.test(path) ? undefined : path;
}

const nameOf = (source) => source.replace(/\.ts$/, '').replace(/[\\/]/g, '.');

export async function bundleSource() {
  const sources = globSync('test/**/*.ts').flatMap((path) =>
    [...readFileSync(path, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].flatMap(
      ([, specifier]) => sourceOf(specifier, path) ?? [],
    ),
  );
  rmSync(FOLDER, { recursive: true, force: true });
  await build({
    entryPoints: Object.fromEntries(sources.map((source) => [nameOf(source), source])),
    outdir: FOLDER,
    bundle: true,
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    target: 'node20',
    logLevel: 'warning',
  });
}

export const BUNDLED = {
  plugin: {
    name: 'bundled-source',
    enforce: 'pre',
    resolveId(specifier, importer) {
      const source = importer && sourceOf(specifier, importer);
      return source && resolve(join(FOLDER, `${nameOf(source)}.js`));
    },
  },
  server: { deps: { external: [/[\\/]\.tested[\\/]/] } },
};
