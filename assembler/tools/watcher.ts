// What a tool looked for and read, as the kernel saw it. Tools' own lists leave files out, and stop at an error.
import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { packagePath } from '../../core/paths.js';

export type Access =
  /** A new program has started in this process. */
  | { kind: 'start'; thread: number }
  /** A path was looked up, and may not exist. */
  | { kind: 'lookup'; path: string }
  /** `file` has no links left in it, and is empty if it is not known. */
  | { kind: 'open'; thread: number; path: string; file: string };

const HEADER_SIZE = 20;
const EVENT_EXEC = 4;
const FIRST_CALL_WITH_FOLDER = 257;
const WORKING_FOLDER = -100;

export function watcherPath(): string {
  return packagePath('dist', 'tool-watcher');
}

/** Reads the records of watcher.s. `folder` is where the tool ran. */
export function accessesIn(log: Buffer, folder: string): Access[] {
  const accesses: Access[] = [];
  for (let at = 0; at + HEADER_SIZE < log.length; ) {
    const [status, thread, call, result, first] = [0, 4, 8, 12, 16].map((offset) => log.readInt32LE(at + offset));
    const middle = log.indexOf(0, at + HEADER_SIZE);
    const end = log.indexOf(0, middle + 1);
    if (middle < 0 || end < 0) break;
    const [given, file] = [log.toString('utf8', at + HEADER_SIZE, middle), log.toString('utf8', middle + 1, end)];
    at = end + 1;
    const isKnown = given.startsWith('/') || call < FIRST_CALL_WITH_FOLDER || first === WORKING_FOLDER;
    const path = given.startsWith('/') ? given : isKnown ? resolve(folder, given) : file;
    if (status >> 16 === EVENT_EXEC) accesses.push({ kind: 'start', thread });
    else if (result >= 0) accesses.push({ kind: 'open', thread, path, file });
    else if (given && isKnown) accesses.push({ kind: 'lookup', path });
  }
  return accesses;
}

let problem: string | null | undefined;

function tryWatcher(): string | null {
  if (process.platform !== 'linux' || process.arch !== 'x64') return 'this is not x86-64 Linux';
  const { output, error } = spawnSync(watcherPath(), {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    timeout: 10_000,
  });
  if (error) return `${watcherPath()} does not run`;
  const [opened] = accessesIn(output[3] ?? Buffer.alloc(0), '/');
  return opened?.kind === 'open' && opened.file === '/' ? null : 'ptrace, seccomp or /proc is not available';
}

/** Why tools cannot be watched on this machine, if they cannot. */
export function watcherProblem(): string | undefined {
  if (problem === undefined) problem = tryWatcher();
  return problem ?? undefined;
}
