import { existsIn, isAvx512Register, REGISTERS, type Register } from '../../core/registers.js';
import { AVX512_SLOTS } from '../../core/slots.js';
import { avx512StateOf } from '../../emulator/avx512-use.js';
import { findLocation } from '../side/names.js';
import type { Subject } from '../side/subject.js';

function namesAvx512(subject: Subject, text: string): boolean {
  return (text.match(/\b([xyz]mm\d+|k\d)\b/gi) ?? []).some((name) => {
    const register = findLocation(subject, name)?.register;
    return register && isAvx512Register(register);
  });
}

/**
 * The registers of the group `vectors`. AVX-512's count only if a side uses them or one of the test's `texts` names one,
 * since any AVX instruction clears some of them, and code for an older CPU is not wrong to.
 */
export function vectorGroup(sides: readonly Subject[], texts: readonly string[]): Register[] {
  const named = texts.some((text) => namesAvx512(sides[0], text));
  const counted = new Set(named ? AVX512_SLOTS : sides.flatMap(({ program }) => avx512StateOf(program)));
  const isCounted = (register: Register): boolean => 'slot' in register && counted.has(register.high ?? register.slot);
  return [...REGISTERS.values()].filter((register) => {
    if (!existsIn(register, sides[0].program.mode)) return false;
    if (register.width === 256)
      return !isCounted(REGISTERS.get(`zmm${register.index}`) as Register) && !isAvx512Register(register);
    return (register.width === 512 || register.kind === 'mask') && isCounted(register);
  });
}
