// A row without bytes. Its text is assembled, and whatever it refers to keeps the meaning that it had.
import { encode } from '../encode/index.js';
import { binary, symbolsIn } from '../expression.js';
import { Problem, quoted } from '../problem.js';
import { readInstruction } from '../source/instruction.js';
import type { Scope } from '../source/scope.js';
import { type Immediate, type Instruction, isBranch, type Memory } from '../statements.js';
import { type Facts, meaningOf } from './relocations.js';
import type { ListedRow, Naming } from './rows.js';

function memoryOf({ operands }: Instruction): Memory | undefined {
  return operands.find((operand) => operand.kind === 'memory');
}

function immediateOf({ operands }: Instruction): Immediate | undefined {
  return operands.find((operand) => operand.kind === 'immediate');
}

/** The instruction, with only numbers in it. */
export function readRow(row: ListedRow, scope: Scope): Instruction {
  if (row.isForeign) throw new Problem('bad-listing', 'this row can be read only with all its bytes');
  const instruction = readInstruction(scope.tokens(row.text), scope, []);
  if (!instruction) throw new Problem('bad-listing', `${quoted(row.text)} has no instruction after it`);
  for (const operand of instruction.operands) {
    if (operand.kind === 'register') continue;
    const [name] = symbolsIn(operand.value);
    if (name !== undefined) {
      const hint = 'show the code bytes, or turn symbol names off, and copy the listing again';
      throw new Problem('bad-listing', `the listing does not say where ${quoted(name.split('\n')[0])} is`, hint);
    }
    const value = scope.constant(operand.value, 'an operand');
    // Some versions print a negative number in 64 bits, whatever the size of the operand.
    if (value >> 63n === 1n && !isBranch(instruction)) operand.value = BigInt.asIntN(64, value);
    // Debuggers print the address that is reached from rip, as if it were absolute.
    const isFlat = operand.kind === 'memory' && (operand.segment ?? 'ds') === 'ds';
    if (isFlat && scope.mode === 64 && !operand.base && !operand.index) {
      operand.relative ||=
        value >> 31n > 0n && BigInt.asIntN(32, value - row.address) === value - row.address && !instruction.wide;
    }
  }
  return instruction;
}

function valuesOf({ operands }: Instruction, scope: Scope): bigint[] {
  return operands.map((operand) => (operand.kind === 'register' ? 0n : scope.constant(operand.value, 'an operand')));
}

/** The bytes of the row's text, assembled where it stands. */
export function bytesOfText(row: ListedRow, scope: Scope, instruction: Instruction = readRow(row, scope)): Uint8Array {
  return encode(instruction, valuesOf(instruction, scope), row.address, scope.mode, false).bytes;
}

/** `following` is the address of the next row, if that is near enough to be the next instruction. */
export function factsOfText(row: ListedRow, following: bigint | undefined, scope: Scope): Facts {
  const instruction = readRow(row, scope);
  const values = valuesOf(instruction, scope);
  const memory = memoryOf(instruction);
  const displacement = memory && values[instruction.operands.indexOf(memory)];
  const target = isBranch(instruction) && immediateOf(instruction) ? values[0] : undefined;
  const ownNext = row.address + BigInt(bytesOfText(row, scope, instruction).length);
  // A branch that is yet to be linked is a long one, whatever its target looks like.
  const unlinked =
    target !== undefined &&
    (row.relocations.length > 0 || (/^jmp/.test(row.text) && [1n, 5n].includes(target - row.address)));
  // More room than any longer encoding would need means that rows were left out.
  const isNext = following !== undefined && (following - ownNext <= 7n || /nop/.test(row.text));
  const next = isNext ? following : unlinked ? row.address + 5n : ownNext;
  if (!memory || displacement === undefined) return { next, target };
  if (memory.relative) return { next, ripTarget: displacement };
  if (memory.base?.family === 'ip') return { next, ripTarget: BigInt.asUintN(64, next + displacement) };
  const isSmall = displacement >= 0n && displacement < 0x1000n;
  const isBare = memory.base ? displacement === 0n && next - ownNext >= 3n : isSmall;
  return {
    next,
    bareDisplacement: isBare && !/^(nop|lea)$/.test(instruction.mnemonic) && !/[fg]s/.test(memory.segment ?? ''),
  };
}

export function addInstruction(
  instruction: Instruction,
  row: ListedRow,
  facts: Facts,
  naming: Naming,
  scope: Scope,
): void {
  const [memory, immediate] = [memoryOf(instruction), immediateOf(instruction)];
  const changed = facts.target === undefined ? memory : immediate;
  if (changed && naming.replacement !== undefined) changed.value = naming.replacement;
  if (memory && facts.ripTarget !== undefined) memory.relative = true;
  for (const relocation of row.relocations) {
    const { base, size, relative, addend } = meaningOf(relocation, scope);
    const toEnd = facts.next - relocation.address;
    const operand = immediate && (toEnd === BigInt(size) || !memory) ? immediate : memory;
    if (!operand) throw new Problem('bad-listing', 'this instruction has no field for the relocation after it');
    if (facts.target !== undefined)
      operand.value = naming.branchTo(relocation.symbol, addend + facts.target - relocation.address);
    else if (operand === memory && facts.ripTarget !== undefined) {
      operand.value = binary('+', base, addend + facts.ripTarget - relocation.address);
    } else {
      const held = BigInt.asIntN(8 * size, scope.constant(operand.value, 'an operand'));
      const field = binary('+', naming.self, relocation.address - row.address);
      operand.value = binary('-', binary('+', base, addend + held), relative ? field : 0n);
    }
  }
  scope.add({ kind: 'instruction', instruction, text: row.text.replace(/\s+/g, ' ') });
}
