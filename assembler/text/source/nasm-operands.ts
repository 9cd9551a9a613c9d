// What NASM lets an instruction leave out, and the shorter forms that it chooses unasked.
import { hasShape } from '../encode/match.js';
import { evaluate, symbolsIn } from '../expression.js';
import { Problem } from '../problem.js';
import { register } from '../registers.js';
import type { Immediate, Instruction, Memory } from '../statements.js';
import type { Scope } from './scope.js';

/** The operand's value if it is a plain number, and otherwise -1. */
function numberIn({ value }: Immediate | Memory): bigint {
  return symbolsIn(value).length > 0
    ? -1n
    : BigInt.asIntN(
        64,
        evaluate(value, () => 0n),
      );
}

export function asNasmReads(instruction: Instruction, { mode }: Scope): Instruction {
  const { mnemonic, operands } = instruction;
  const [first, second] = operands;
  if (mnemonic[0] === 'v' && first?.kind === 'register' && !hasShape(instruction, mode)) {
    const whole = { ...instruction, operands: [first, ...operands] };
    if (hasShape(whole, mode)) return whole;
  }
  const memory = operands.find((operand) => operand.kind === 'memory');
  // NASM lets such an address wrap round, unless it is told to use a wider field.
  if (
    mode === 64 &&
    memory &&
    !memory.base &&
    !memory.index &&
    numberIn(memory) >> 31n === 1n &&
    !instruction.prefixes.includes('a32')
  )
    throw new Problem(
      'displacement-too-wide',
      'this address does not fit in a signed 32-bit displacement',
      'mov it to a register first',
    );
  const isSmall = second?.kind === 'immediate' && numberIn(second) >> 32n === 0n;
  if (
    mnemonic === 'mov' &&
    first?.kind === 'register' &&
    first.size === 8 &&
    isSmall &&
    !second.size &&
    !instruction.wide
  )
    Object.assign(operands, [
      register(/\d/.test(first.name) ? `${first.name}d` : `e${first.name.slice(1)}`),
      { ...second, value: numberIn(second) },
    ]);
  return instruction;
}
