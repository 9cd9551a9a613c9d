// Files in the cache folder. Losing one only ever costs time, so nothing here fails.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { cachePath, packagePath } from './paths.js';

const INSTALLATION = [...packagePath()].reduce((sum, letter) => (Math.imul(sum, 31) + letter.charCodeAt(0)) >>> 0, 0);

/** A path of this installation's own, so that two of them do not keep overwriting each other's files. */
export function startUpCachePath(name: string): string {
  return cachePath('start-up', `${INSTALLATION.toString(16)}-${name}`);
}

/** `stamp` says what the contents were made from. Nothing is given back if it was stored with another. */
export function readCacheFile(path: string, stamp: string): Buffer | undefined {
  try {
    const stored = readFileSync(path);
    const end = stored.indexOf('\n');
    return stored.toString('utf8', 0, end) === `${stored.length - end - 1} ${stamp}`
      ? stored.subarray(end + 1)
      : undefined;
  } catch {
    return undefined;
  }
}

/** Other processes see all of the file or none. */
export function writeCacheFile(path: string, stamp: string, contents: Uint8Array): void {
  const partial = `${path}.${process.pid}.${Math.random().toString(36).slice(2)}`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    try {
      writeFileSync(partial, Buffer.concat([Buffer.from(`${contents.length} ${stamp}\n`), contents]));
      renameSync(partial, path);
    } finally {
      rmSync(partial, { force: true });
    }
  } catch {
    return;
  }
}
