import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This module is one folder deep, both as source and once bundled. */
const PACKAGE = join(dirname(fileURLToPath(import.meta.url)), '..');

/** A file that ships in the package. */
export function packagePath(...parts: string[]): string {
  return join(PACKAGE, ...parts);
}

/** The bundle of `NAME.worker.ts`. */
export function workerPath(name: string): string {
  const path = packagePath('dist', `${name}.worker.js`);
  if (!existsSync(path)) throw new Error(`${path} is missing; run "npm run build"`);
  return path;
}

/** Where results that can be made again are kept between runs. The folder may not exist yet. */
export function cachePath(...parts: string[]): string {
  const { ASMSPEC_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return join(ASMSPEC_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), '.cache'), 'asmspec'), ...parts);
}
