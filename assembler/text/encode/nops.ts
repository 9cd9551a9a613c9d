/** The no-ops that the manuals recommend, by length. */
const NOPS = [
  '90',
  '6690',
  '0f1f00',
  '0f1f4000',
  '0f1f440000',
  '660f1f440000',
  '0f1f8000000000',
  '0f1f840000000000',
  '660f1f840000000000',
  '662e0f1f840000000000',
];

export function nops(length: number): Uint8Array {
  const bytes = Buffer.alloc(length, NOPS[NOPS.length - 1], 'hex');
  const rest = length % NOPS.length;
  if (rest > 0) bytes.write(NOPS[rest - 1], length - rest, 'hex');
  return bytes;
}
