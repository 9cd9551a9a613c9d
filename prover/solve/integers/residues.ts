import { residue } from '../forms.js';

const MAX_STARTS = 8n;

export function inverse(value: bigint, modulus: bigint): bigint | undefined {
  let [a, b, x, y] = [residue(value, modulus), modulus, 1n, 0n];
  while (b !== 0n) [a, b, x, y] = [b, a % b, y, x - (a / b) * y];
  return a === 1n ? x : undefined;
}

/** By Cipolla's method. It may miss a root if the modulus is not prime. */
export function squareRoot(value: bigint, modulus: bigint): bigint | undefined {
  for (let start = 1n; start < MAX_STARTS; start++) {
    // The number is `real + imaginary * sqrt(square)`.
    const square = residue(start * start - value, modulus);
    let [real, imaginary] = [1n, 0n];
    for (const bit of ((modulus + 1n) / 2n).toString(2)) {
      [real, imaginary] = [real * real + imaginary * imaginary * square, 2n * real * imaginary];
      if (bit === '1') [real, imaginary] = [real * start + imaginary * square, real + imaginary * start];
      [real, imaginary] = [real % modulus, imaginary % modulus];
    }
    if ((real * real - value) % modulus === 0n) return real;
    if (real === 0n) break;
  }
  return undefined;
}
