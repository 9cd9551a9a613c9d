// Bundles the command, the library and every *.worker.ts into dist/.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';
import { buildCommand, MODULE_URL } from './build-command.mjs';
import { buildIced } from './build-iced.mjs';
import { buildDriver, buildMonitor, buildWatcher } from './build-monitor.mjs';
import { buildNotices } from './build-notices.mjs';
import { buildSchema } from './build-schema.mjs';

const workers = globSync('**/*.worker.ts', { ignore: ['node_modules', 'dist', 'test'] });

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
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
const launchers = build({
  ...common,
  entryPoints: { asmspec: 'cli/launch.ts', worker: 'runner/pool/launch.ts' },
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  minify: true,
  define: { ...define, 'import.meta.url': 'moduleUrl' },
  banner: { js: MODULE_URL },
});
const [inputs] = await Promise.all([buildCommand(common), modules, launchers]);
buildNotices(inputs, 'dist/NOTICES.txt');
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
