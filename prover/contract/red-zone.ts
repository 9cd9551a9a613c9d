import { contains } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { Instruction } from '../../emulator/instruction.js';
import type { Outcome, Run } from '../../emulator/run.js';

/** Watched instructions are interpreted, and a frame is laid out long before this. */
const MOST_STEPS = 100_000;

/** Whether its accesses to the stack need not lie above `rsp`, since it moves that along with them. */
export function movesStackPointer({ stackIncrement, mnemonic }: Instruction): boolean {
  return stackIncrement !== 0 || mnemonic === 'enter' || mnemonic === 'leave';
}

/** The run up to its first access further below `rsp` than `redZone` allows, where a signal handler may write. */
export function breachOfRedZone(run: Run, redZone: number): Outcome | undefined {
  let breach: Outcome | undefined;
  runBuiltin(
    { ...run, steps: Math.min(run.steps, MOST_STEPS) },
    {
      watch(instruction) {
        const { operands, mnemonic, address } = instruction;
        const inMemory = operands.filter((each) => each.kind === 'memory' && each.index?.kind !== 'vector');
        if (inMemory.length === 0 || movesStackPointer(instruction) || /^(lea|nop|prefetch)/.test(mnemonic))
          return undefined;
        return {
          before(m): void {
            for (const operand of breach ? [] : inMemory) {
              const accessed = operand.kind === 'memory' ? m.addressOf(operand).known : undefined;
              const below = { start: run.start.memory.reserved.start, end: m.get(RSP).value - BigInt(redZone) };
              if (accessed === undefined || !contains(below, accessed)) continue;
              const access = operand === operands[0] && !/^(cmp|test|bt$)/.test(mnemonic) ? 'write' : 'read';
              breach ??= {
                ending: { kind: 'breach', access, accessed, size: operand.width / 8, address },
                state: m.state.copy(),
              };
            }
          },
        };
      },
    },
  );
  return breach;
}
