// Which files a spec may have read into a report. It may come from a stranger, and the machine's files are not theirs.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join, parse, relative, resolve, sep } from 'node:path';
import type { Position } from '../../core/diagnostic.js';

/** The system's own resolution, in which `..` after a symbolic link leads up from the link's target. */
export function real(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** The steps from a folder down to a file that has no links in its path; nothing if it is not below. */
function stepsTo(file: string | undefined, folder: string): string[] | undefined {
  const root = real(folder);
  if (root === undefined || !file || !isAbsolute(file)) return undefined;
  const way = relative(root, file);
  const steps = way.split(sep);
  return isAbsolute(way) || steps[0] === '..' ? undefined : steps;
}

/** Hidden files and folders, such as `.git` and `.env`, do not count as inside. */
export function isInside(folder: string, file: string | undefined): boolean {
  return stepsTo(file, folder)?.every((step) => !step.startsWith('.')) ?? false;
}

/** The folder of a file, and the repository that holds it. */
export function foldersAround(file: string): string[] {
  const folder = dirname(resolve(file));
  for (let above = folder; dirname(above) !== above; above = dirname(above)) {
    if (existsSync(join(above, '.git'))) return [folder, above];
  }
  return [folder];
}

/** Folders that whoever runs asmspec has opened to specs, hidden files and all. */
export function trustedFolders(): string[] {
  return (process.env.ASMSPEC_TRUST ?? '').split(delimiter).flatMap((folder) => (folder ? resolve(folder) : []));
}

export function trustsEverything(): boolean {
  return trustedFolders().some((folder) => parse(folder).root === folder);
}

/** A path on the command line, or in a call to the library, is the user's own choice. It has a name like `<a>`. */
export function isGivenDirectly({ file }: Position): boolean {
  return /^<\w+>( \(\d+\))?$/.test(file) && !existsSync(file);
}

/** Whether a file, with no links in its path, belongs to the project of the spec at `at`. */
export function isProjectFile(file: string | undefined, at: Position): boolean {
  return (
    foldersAround(at.file).some((folder) => isInside(folder, file)) ||
    trustedFolders().some((folder) => stepsTo(file, folder) !== undefined) ||
    trustsEverything()
  );
}

/** Whether a report may quote a file that the spec at `at` has named. */
export function mayQuote(path: string, at: Position): boolean {
  return path === at.file || isGivenDirectly(at) || isProjectFile(real(path), at);
}

export const TRUST_HINT = 'list the folder in ASMSPEC_TRUST if the spec is yours';
