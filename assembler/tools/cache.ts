// A tool's output is kept with the state of every path that it looked up, found or not, and stands while they do.
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { readCacheFile, writeCacheFile } from '../../core/cache-file.js';
import { cachePath } from '../../core/paths.js';

export interface Made {
  output: Uint8Array;
  messages: string;
}

interface Stored {
  output: string;
  messages: string;
  paths: string[];
  /** Of the output, and of the paths as they were. */
  digest: string;
}

export function digestOf(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex');
}

/** Nothing can write to a file and leave the time of its last change as it was. */
function stateOf(path: string): { text: string; changed: number } {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return { text: stats ? 'folder' : 'missing', changed: 0 };
    return { text: `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`, changed: stats.ctimeMs };
  } catch {
    return { text: 'missing', changed: 0 };
  }
}

/** What was stored under `key`, unless it is damaged or something that the tool looked up has changed since. */
export function cachedOutput(key: string): Made | undefined {
  try {
    const stored = JSON.parse(String(readCacheFile(cachePath('objects', key), key))) as Stored;
    const output = Buffer.from(stored.output, 'base64');
    const digest = digestOf(output, stored.paths.map((path) => stateOf(path).text).join());
    return digest === stored.digest ? { output, messages: stored.messages } : undefined;
  } catch {
    return undefined;
  }
}

/** Nothing is stored if a file has changed since the tool `started`, since it may have read either version. */
export function storeOutput(key: string, { output, messages }: Made, paths: string[], started: number): void {
  const states = paths.map(stateOf);
  // A file system that keeps whole seconds cannot show a second change within them.
  if (states.some(({ changed }) => changed + (changed % 1000 === 0 ? 2000 : 0) > started)) return;
  const digest = digestOf(output, states.map(({ text }) => text).join());
  const stored: Stored = { output: Buffer.from(output).toString('base64'), messages, paths, digest };
  writeCacheFile(cachePath('objects', key), key, Buffer.from(JSON.stringify(stored)));
}
