import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';

const SPEC_PATTERN = '**/*.spec.{yaml,yml}';

export function kindOfPath(path: string): 'file' | 'folder' | 'other' | 'missing' {
  try {
    const stats = statSync(path);
    return stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
  } catch {
    return 'missing';
  }
}

async function search(pattern: string, cwd?: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const found = await glob(pattern, { cwd, ignore: '**/node_modules/**', caseSensitiveMatch: false });
  return found.sort().map((path) => (cwd ? join(cwd, path) : path));
}

/**
 * A folder stands for the spec files under it, and a pattern that the shell left alone for its matches. Any other
 * path is kept as it is, so that a missing file gets its own error. The order is the same on every machine.
 */
export async function findSpecFiles(paths: readonly string[]): Promise<string[]> {
  const files = new Map<string, string>();
  for (const path of paths) {
    const kind = kindOfPath(path);
    const matches = kind === 'missing' && /[*?]/.test(path) ? await search(path.replaceAll('\\', '/')) : [];
    const found = kind === 'folder' ? await search(SPEC_PATTERN, path) : matches.length > 0 ? matches : [path];
    for (const file of found) if (!files.has(resolve(file))) files.set(resolve(file), file);
  }
  return [...files.values()];
}
