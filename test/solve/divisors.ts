import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Random } from '../../core/random.js';

const BUILDS = ['gcc', 'clang'].flatMap((compiler) => ['-O0', '-O2', '-Os'].map((level) => [compiler, level]));
const KINDS = [32, 64, 32, 64, 16, 8].flatMap((bits) => [false, true].map((signed) => ({ bits, signed })));

/** Small, even, huge and negative divisors, and those at or next to a power of two. */
export function seededDivisors(count) {
  const random = new Random(2024);
  return Array.from({ length: count }, (_, index) => {
    const { bits, signed } = KINDS[index % KINDS.length];
    const size = random.pick([
      () => BigInt(3 + random.below(1000)),
      () => random.uniform(2 + random.below(bits - 1)),
      () => random.uniform(bits >> 1) << BigInt(1 + random.below(bits >> 1)),
      () => random.uniform(bits),
      () => (1n << BigInt(2 + random.below(bits - 2))) + BigInt(random.below(3) - 1),
    ])();
    const divisor = signed ? BigInt.asIntN(bits, random.below(3) ? size : -size) : BigInt.asUintN(bits, size);
    return { bits, signed, divisor: divisor === 0n || divisor === -1n ? 7n : divisor };
  });
}

function byInstruction({ bits, signed, divisor }) {
  const widen = bits < 32 ? `${signed ? 'movsx' : 'movzx'} eax, ${bits === 8 ? 'dil' : 'di'}` : 'mov rax, rdi';
  const extend = signed ? (bits === 64 ? 'cqo' : 'cdq') : 'xor edx, edx';
  return `${widen}; ${extend}; mov rcx, ${divisor}; ${signed ? 'idiv' : 'div'} ${bits === 64 ? 'rcx' : 'ecx'}`;
}

function functionsFor(each, index) {
  const type = `${each.signed ? '' : 'u'}int${each.bits}_t`;
  const constant = `(${type})${BigInt.asUintN(64, each.divisor)}ull`;
  const forms = [
    ['quotient', `x / ${constant}`, ''],
    ['remainder', `x % ${constant}`, '; mov rax, rdx'],
    ['divides', `x % ${constant} == 0`, '; xor eax, eax; test rdx, rdx; sete al'],
  ];
  return forms.map(([form, body, ending]) => ({
    name: `${form}, ${type} by ${each.divisor}`,
    entry: `${form}${index}`,
    signature: `${type} ${form}${index}(${type} x)`,
    body,
    reference: byInstruction(each) + ending,
  }));
}

/** Tests of the quotient, the remainder, and whether the remainder is zero. They share objects, to compile less. */
export function divisionSpec(divisors, folder) {
  const functions = divisors.flatMap(functionsFor);
  const tests = [];
  while (functions.length > 0) {
    const batch = functions.splice(0, 36);
    const c = ['#include <stdint.h>', ...batch.map(({ signature, body }) => `${signature} { return ${body}; }`)].join(
      '\n',
    );
    for (const [compiler, level] of BUILDS) {
      const file = join(folder, `${tests.length}.o`);
      execFileSync(compiler, ['-x', 'c', '-c', level, '-o', file, '-'], { input: c });
      for (const { name, entry, signature, reference } of batch) {
        tests.push({
          name: `${entry}: ${name}, ${compiler} ${level}`,
          signature,
          equivalent: [reference, { file, entry }],
        });
      }
    }
  }
  return JSON.stringify({ tests });
}
