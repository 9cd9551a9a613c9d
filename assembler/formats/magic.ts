export type Format = 'ELF' | 'archive' | 'COFF' | 'PE' | 'Mach-O';

/** Enough of a file's start to tell its format. */
export const MAGIC_BYTES = 64;

const MAGIC: Readonly<Record<Format, RegExp>> = {
  ELF: /^7f454c46/,
  // "!<arch>" or "!<thin>"
  archive: /^213c(61726368|7468696e)3e0a/,
  // For x86-64, x86 or ARM64, with no optional header; or in the form for large objects.
  COFF: /^(6486|4c01|64aa).{28}0000|^0000ffff0200/,
  // "MZ", and an offset that no text could hold.
  PE: /^4d5a.{120}0000/,
  'Mach-O': /^(c[ef]faedfe|cafebab[ef]000000)/,
};

export function formatOf(bytes: Uint8Array): Format | undefined {
  const start = Buffer.from(bytes.subarray(0, MAGIC_BYTES)).toString('hex');
  return (Object.keys(MAGIC) as Format[]).find((format) => MAGIC[format].test(start));
}
