import { inflateSync } from 'node:zlib';
import { bytesOf } from '../../../core/bytes.js';
import { LIMITS } from '../../../core/limits.js';
import { Cursor, Malformed } from '../cursor.js';
import type { BinaryFile } from '../file.js';

/** Gives `.debug_NAME`, or no bytes when the file has none. */
export type DebugSections = (name: string) => Uint8Array;

/** The field sizes of the absolute relocations, by mode and type. */
const ABSOLUTE: Readonly<Record<number, Record<number, number>>> = { 64: { 1: 8, 10: 4 }, 32: { 1: 4 } };

export function debugSections(file: BinaryFile): DebugSections {
  const loaded = new Map<string, Uint8Array>();
  return (name) => {
    const bytes = loaded.get(name) ?? load(file, `.debug_${name}`);
    loaded.set(name, bytes);
    return bytes;
  };
}

function load(file: BinaryFile, name: string): Uint8Array {
  const section = file.sections.findLast((candidate) => candidate.name === name);
  if (!section) return new Uint8Array();
  const bytes = section.compressed
    ? inflate(section.bytes.subarray(3 * file.wordSize))
    : Uint8Array.from(section.bytes);
  for (const { offset, type, symbol, addend } of file.relocations(section)) {
    const size = ABSOLUTE[file.mode][type];
    if (!size) continue;
    const inPlace = new Cursor(bytes, offset).signed(size);
    bytes.set(bytesOf(BigInt(symbol.address) + (addend ?? inPlace), size), offset);
  }
  return bytes;
}

function inflate(bytes: Uint8Array): Uint8Array {
  try {
    return inflateSync(bytes, { maxOutputLength: LIMITS.fileBytes });
  } catch {
    throw new Malformed('a compressed section is damaged, too large or not in zlib format');
  }
}
