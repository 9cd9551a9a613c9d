// The numbers that code is likely to treat specially.
import type { Instruction } from '../../emulator/instruction.js';
import type { Memory } from '../../emulator/memory.js';

/** More pairs of large constants than this would crowd out the rest. */
const MOST_PAIRED = 32;

function constantsIn({ mnemonic, operands }: Instruction, memory: Memory): bigint[] {
  return operands.flatMap((operand) => {
    if (operand.kind === 'immediate') return BigInt.asIntN(operand.width, operand.value);
    if (operand.kind !== 'memory') return [];
    // Compilers test a range by adding the negative of its start.
    if (mnemonic === 'lea') return operand.base ? -BigInt.asIntN(32, operand.displacement) : [];
    if (operand.base || operand.index || operand.width % 32 !== 0 || operand.width === 0) return [];
    const value = memory.read(operand.displacement, operand.width / 8);
    const lanes = [32, 64].flatMap((width) => (operand.width % width === 0 ? value.lanes(width) : []));
    return lanes.map(({ width, known = 0n }) => BigInt.asIntN(width, known));
  });
}

/** Newton's iteration, which doubles the bits that are right. */
function inverseOf(odd: bigint): bigint {
  let inverse = odd;
  for (let round = 0; round < 5; round++) inverse = BigInt.asUintN(64, inverse * (2n - odd * inverse));
  return inverse;
}

/** They include what a large factor has to be multiplied by to give another large one, as where a hash is compared. */
export function constantsOf(instructions: readonly Instruction[], memory: Memory): bigint[] {
  const within = (some: readonly Instruction[]): bigint[] => [
    ...new Set(some.flatMap((each) => constantsIn(each, memory))),
  ];
  const isLarge = (value: bigint): boolean => BigInt.asIntN(17, value) !== value;
  const all = within(instructions);
  const factors = within(instructions.filter(({ mnemonic }) => mnemonic.includes('mul'))).filter(
    (value) => isLarge(value) && value & 1n,
  );
  const products = all.filter((value) => isLarge(value) && !factors.includes(value));
  if (factors.length * products.length > MOST_PAIRED) return all;
  return [
    ...all,
    ...factors.flatMap((factor) => products.map((product) => BigInt.asIntN(64, product * inverseOf(factor)))),
  ];
}
