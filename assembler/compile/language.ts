import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { extname } from 'node:path';
import type { CodeSource } from '../../core/source.js';
import { formatOf, MAGIC_BYTES } from '../formats/magic.js';
import type { Language } from './toolchain.js';

/** The language of a source file, by its extension. As for the compilers, a capital `.C` is C++. */
export function languageOf(path: string): Language | undefined {
  const extension = extname(path);
  if (extension === '.C' || /^\.(cc|cp|cpp|cxx|c\+\+|hh|hpp|hxx|ii)$/i.test(extension)) return 'c++';
  return /^\.[chi]$/i.test(extension) ? 'c' : undefined;
}

export function isRust(path: string): boolean {
  return extname(path) === '.rs';
}

/** A pipe is not looked into, since that would use it up. Whoever reads the file reports why it cannot be read. */
export function isBinaryFile(path: string): boolean {
  const start = Buffer.alloc(MAGIC_BYTES);
  try {
    if (!statSync(path).isFile()) return false;
    const descriptor = openSync(path, 'r');
    const length = readSync(descriptor, start);
    closeSync(descriptor);
    return formatOf(start.subarray(0, length)) !== undefined;
  } catch {
    return false;
  }
}

export function pathsOf({ body }: CodeSource): string[] {
  return body.kind === 'file' ? [body.path, ...(body.others ?? [])] : [];
}

/** Whether a side has any C, C++, Rust or machine code in a file. */
export function isCompiled(source: CodeSource): boolean {
  const isOurs = (path: string): boolean => languageOf(path) !== undefined || isRust(path) || isBinaryFile(path);
  return ['c', 'cpp', 'rust'].includes(source.body.kind) || pathsOf(source).some(isOurs);
}
