import { execFileSync } from 'node:child_process';
import { bundleSource } from './bundled.mjs';

/** Workers and the command line run from dist/, so it has to match the source under test. */
export default async function build() {
  execFileSync(process.execPath, ['scripts/build.mjs', '--no-types'], { stdio: 'inherit' });
  await bundleSource();
}
