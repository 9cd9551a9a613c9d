import { Concrete, type UndefinedSource } from '../../core/bits/concrete.js';
import { clobberOf } from '../../core/clobber.js';
import { RETURN_ADDRESS } from '../../core/layout.js';
import { contains } from '../../core/program.js';
import { RBP, RSP } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { ConcreteMachine } from '../../emulator/engines/builtin/concrete-machine.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { Instruction } from '../../emulator/instruction.js';
import type { Outcome, Run } from '../../emulator/run.js';

/** Watched instructions are interpreted, and a frame is laid out long before this. */
const MOST_STEPS = 100_000;
const A_SIGNAL: UndefinedSource = {
  address: RETURN_ADDRESS,
  mnemonic: 'a signal handler or a library function, run with the stack pointer above it,',
};
const OVERWRITTEN = new Concrete(8, 0n, 0xffn, A_SIGNAL);

/** Whether its accesses to the stack need not lie above `rsp`, since it moves that along with them. */
export function movesStackPointer({ stackIncrement, mnemonic }: Instruction): boolean {
  return stackIncrement !== 0 || mnemonic === 'enter' || mnemonic === 'leave';
}

/** How many bytes it stores below the stack pointer that it began with. */
export function pushedBy({ stackIncrement, mnemonic, operands }: Instruction, mode: Mode): number {
  const [, nesting] = operands;
  if (mnemonic === 'enter' && nesting.kind === 'immediate') return ((1 + Number(nesting.value & 31n)) * mode) / 8;
  return Math.max(0, -stackIncrement);
}

/** Whether it stands for what a library function may destroy, which takes in the stack below the return address. */
export function endsLibraryCall({ mnemonic, operands: [operand] }: Instruction): boolean {
  return mnemonic === 'nop' && operand?.kind === 'memory' && clobberOf(operand.displacement) !== undefined;
}

/** How many bytes below the stack pointer that an instruction began with are as the code left them once it has run. */
export function keptBelow(instruction: Instruction, redZone: number, mode: Mode): number {
  return endsLibraryCall(instruction) ? 0 : Math.max(redZone, pushedBy(instruction, mode));
}

/** Follows a run as though a signal came after each instruction. */
class Interrupted {
  breach: Outcome | undefined;
  /** Whether the code has read what a handler left. */
  isDisturbed = false;
  private readonly stored = new Set<bigint>();
  private pointer = 0n;

  constructor(
    private readonly run: Run,
    private readonly redZone: number,
  ) {}

  noteStore(address: bigint, { width, source }: Concrete): void {
    this.isDisturbed ||= source === A_SIGNAL;
    if (!contains(this.run.start.memory.reserved, address)) return;
    for (let at = 0n; at < width / 8; at++) this.stored.add(address + at);
  }

  before(m: ConcreteMachine, instruction: Instruction): void {
    const { operands, mnemonic, address } = instruction;
    this.pointer = m.get(RSP).value;
    if (this.breach || /^(lea$|nop|prefetch)/.test(mnemonic)) return;
    const accesses = operands.flatMap((operand, i) => {
      if (operand.kind !== 'memory' || operand.index?.kind === 'vector') return [];
      const isRead = i > 0 || /^(cmp|test|bt$|push|call|jmp)/.test(mnemonic);
      return { accessed: m.addressOf(operand).known, size: operand.width / 8, isRead };
    });
    if (mnemonic === 'leave') accesses.push({ accessed: m.get(RBP).low(m.mode).known, size: m.mode / 8, isRead: true });
    for (const { accessed, size, isRead } of accesses) {
      const below = { start: this.run.start.memory.reserved.start, end: this.pointer - BigInt(this.redZone) };
      if (accessed === undefined || !contains(below, accessed)) continue;
      this.breach ??= {
        ending: { kind: 'breach', access: isRead ? 'read' : 'write', accessed, size, address },
        state: m.state.copy(),
      };
    }
  }

  after(m: ConcreteMachine, instruction: Instruction): void {
    const { values, memory } = m.state;
    this.isDisturbed ||= m.written.some((index) => values[index].source === A_SIGNAL);
    const start = m.get(RSP).value - BigInt(this.redZone);
    const end = this.pointer - BigInt(keptBelow(instruction, this.redZone, m.mode));
    if (start >= end) return;
    const isFew = end - start < this.stored.size;
    for (const at of isFew ? Array.from({ length: Number(end - start) }, (_, i) => start + BigInt(i)) : this.stored) {
      if (at >= start && at < end && this.stored.delete(at)) memory.write(at, OVERWRITTEN);
    }
  }
}

/**
 * The run as signals may leave it, if they matter: up to its first access further below `rsp` than `redZone` allows, or
 * with what `rsp` has risen past undefined.
 */
export function outcomeWithSignals(run: Run, redZone: number): Outcome | undefined {
  const interrupted = new Interrupted(run, redZone);
  const { ending, state } = runBuiltin(
    { ...run, steps: Math.min(run.steps, MOST_STEPS), seen: undefined },
    {
      onStore: (address, value) => interrupted.noteStore(address, value),
      watch(instruction) {
        const matters =
          movesStackPointer(instruction) ||
          instruction.operands.some((each) => each.kind === 'memory' || (each.kind === 'gpr' && each.slot === RSP));
        if (!matters) return undefined;
        return { before: (m) => interrupted.before(m, instruction), after: (m) => interrupted.after(m, instruction) };
      },
    },
  );
  const isWhole = ending.kind === 'return' || (ending.kind === 'halt' && !run.program.externals.has(ending.address));
  const isMisled = ending.kind === 'undefined' && ending.source === A_SIGNAL;
  return interrupted.breach ?? (isMisled || (isWhole && interrupted.isDisturbed) ? { ending, state } : undefined);
}
