// Judges the files that a tool has read.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError, type Position } from '../../core/diagnostic.js';
import { foldersAround, isGivenDirectly, isInside, isProjectFile, real, TRUST_HINT } from './project.js';
import type { Access } from './watcher.js';

export interface Read {
  /** As the tool asked for it. */
  path: string;
  /** With no links in it. */
  file: string | undefined;
}

export interface Bounds {
  /** Where the code is written or named. */
  at: Position;
  /** The file that holds the code. */
  sourceFile: string;
  /** The tool's own headers and libraries. */
  systemFolders: readonly string[];
  scratch: string;
}

/** C libraries read these by themselves, and they hold nothing of the user's. */
const HARMLESS = ['/dev/null', '/dev/urandom', '/proc/sys/vm/overcommit_memory', '/sys/devices/system/cpu/online'];
const SOURCE_CODE = /\.([chis]|cc|[chi]pp|[ch]xx|hh|tcc|inl|def|tbl|[ny]?asm|inc|mac|macros|rs)$/i;

/** What a program opens before it has seen any of the code is its own affair: libraries, settings and the like. */
export function readsCausedByCode(accesses: readonly Access[], { scratch, sourceFile }: Bounds): Read[] {
  const source = real(sourceFile);
  const starting = new Set<number>();
  const reads: Read[] = [];
  for (const access of accesses) {
    if (access.kind === 'start') starting.add(access.thread);
    if (access.kind !== 'open') continue;
    if (access.file === source || access.file.startsWith(`${scratch}/`)) starting.delete(access.thread);
    else if (reads.length === 0 || starting.has(access.thread)) continue;
    reads.push(access);
  }
  return reads;
}

function isAllowed({ path, file }: Read, { at, sourceFile, systemFolders, scratch }: Bounds): boolean {
  if (!file) return false;
  if (isInside(scratch, file) || HARMLESS.includes(file)) return true;
  // Distributions link some of their headers to other places.
  if (systemFolders.some((folder) => isInside(folder, file) || isInside(folder, real(dirname(path))))) return true;
  if (isProjectFile(file, at)) return true;
  if (resolve(sourceFile) !== resolve(at.file)) {
    // The source of another project may include that project's source.
    const isCode = SOURCE_CODE.test(file) || isGivenDirectly(at);
    if (file === real(sourceFile)) return true;
    if (isCode && foldersAround(sourceFile).some((folder) => isInside(folder, file))) return true;
  }
  return statSync(file, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** Only the first file that is out of bounds is named, since the names of later ones may have come from it. */
export function checkReads(reads: readonly Read[], bounds: Bounds): void {
  const distinct = new Map(reads.map((read) => [`${read.path}\0${read.file}`, read]));
  const outside = [...distinct.values()].find((read) => !isAllowed(read, bounds));
  if (!outside) return;
  const hint = `include only system headers, and files that are not hidden in the spec's folder or repository; or ${TRUST_HINT}`;
  const message = `the code includes ${outside.path}, which is outside the project`;
  throw new InputError('outside-include', message, bounds.at, hint);
}
