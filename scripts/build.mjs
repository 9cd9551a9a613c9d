// Bundles the command, the library and every *.worker.ts into dist/.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';
import { buildIced } from './build-iced.mjs';
import { buildDriver, buildMonitor, buildWatcher } from './build-monitor.mjs';
import { buildNotices } from './build-notices.mjs';
import { buildSchema } from './build-schema.mjs';

const workers = globSync('**/*.worker.ts', { ignore: ['node_modules', 'dist', 'test'] });

rmSync('dist', { recursive: true, force: true });
const define = { 'process.env.ASMSPEC_BUILD_ID': `'${randomUUID()}'` };
const common = { define, outdir: 'dist', bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };
const modules = build({
  ...common,
  entryPoints: {
    index: 'index.ts',
    vitest: 'vitest.ts',
    ...Object.fromEntries(workers.map((path) => [basename(path, '.ts'), path])),
  },
  splitting: true,
  packages: 'external',
  format: 'esm',
});
// The command is one CommonJS file with its small libraries inside, which is what Node starts fastest.
const command = build({
  ...common,
  entryPoints: { asmspec: 'cli/launch.ts', cli: 'cli/main.ts' },
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  minify: true,
  metafile: true,
  external: ['chokidar', 'tinyglobby'],
  supported: { 'dynamic-import': false },
  alias: { assert: './scripts/assert.mjs' },
  define: { ...define, 'import.meta.url': 'moduleUrl' },
  inject: ['scripts/module-url.mjs'],
});
const [, { metafile }] = await Promise.all([modules, command]);
buildNotices(Object.keys(metafile.inputs), 'dist/NOTICES.txt');
// One character outside ASCII, in a regular expression, would have V8 hold the whole source at two bytes a character.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync('dist/cli.cjs', readFileSync('dist/cli.cjs', 'utf8').replace(/[\u0080-\uffff]/g, escaped));
chmodSync('dist/asmspec.cjs', 0o755);
await buildIced('dist/iced.cjs');
await buildDriver('dist/native-driver');
await buildMonitor('dist/native-monitor');
await buildWatcher('dist/tool-watcher');
await buildSchema('dist/schema.json');

if (!process.argv.includes('--no-types')) {
  const options = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...options], { stdio: 'inherit' });
}
