import { Malformed } from '../elf/cursor.js';
import { type BinaryFile, ElfFile } from '../elf/file.js';
import { membersOf } from './archive.js';
import { readCoff } from './coff.js';
import { readMachO, sliceOf } from './mach-o.js';
import { formatOf } from './magic.js';
import { readPe } from './pe.js';

export interface NamedFile {
  name: string;
  file: BinaryFile;
  /** It is from an archive, and is linked only if something needs it. */
  optional: boolean;
}

const READERS = { ELF: (bytes: Uint8Array) => new ElfFile(bytes), COFF: readCoff, PE: readPe, 'Mach-O': readMachO };

/** An object or a binary, or each object of an archive. */
export function readFiles(whole: Uint8Array, name: string): NamedFile[] {
  const bytes = sliceOf(whole);
  const format = formatOf(bytes);
  if (!format) throw new Malformed('it is not in a format for code');
  if (format !== 'archive') return [{ name, file: READERS[format](bytes), optional: false }];
  // Libraries also hold indexes, metadata and the descriptions of DLLs.
  const files = membersOf(bytes).flatMap((member) => {
    const kind = formatOf(member.bytes);
    return kind && kind !== 'archive'
      ? { name: `${name}(${member.name})`, file: READERS[kind](member.bytes), optional: true }
      : [];
  });
  if (files.length === 0) throw new Malformed('it holds no machine code; build it without -flto');
  return files;
}
