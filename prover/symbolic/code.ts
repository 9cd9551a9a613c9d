import { bytesOf } from '../../core/bytes.js';
import type { Program } from '../../core/program.js';
import { decode, LONGEST_INSTRUCTION } from '../../emulator/decode.js';
import type { Instruction } from '../../emulator/instruction.js';
import { anyContains } from './address-space.js';
import { Flow } from './flow.js';
import type { SymbolicMachine } from './machine.js';

interface Decoded {
  instructions: Map<bigint, Instruction | undefined>;
  flows: Map<bigint, Flow>;
}

const decodedPrograms = new WeakMap<Program, Decoded>();

/** The instructions that have been decoded: those that can be reached. */
export function instructionsOf(program: Program): Instruction[] {
  return [...(decodedPrograms.get(program)?.instructions.values() ?? [])].filter((each) => each !== undefined);
}

export function instructionAt(program: Program, address: bigint): Instruction | undefined {
  return decodedPrograms.get(program)?.instructions.get(address);
}

/** The numbers that the code mentions, other than its own addresses. */
export function immediatesOf(program: Program): bigint[] {
  return instructionsOf(program)
    .flatMap(({ operands }) => operands)
    .flatMap((operand) =>
      operand.kind === 'immediate' && !anyContains(program.code, operand.value) ? operand.value : [],
    );
}

/** A side's instructions. What is decoded is kept for later attempts on the same program. */
export class Code {
  private readonly decoded: Decoded;

  constructor(private readonly machine: SymbolicMachine) {
    this.decoded = decodedPrograms.get(machine.program) ?? { instructions: new Map(), flows: new Map() };
    decodedPrograms.set(machine.program, this.decoded);
  }

  flowFrom(entry: bigint): Flow {
    const flow = this.decoded.flows.get(entry) ?? new Flow(entry, asWritten(this.machine.program, this.decoded));
    this.decoded.flows.set(entry, flow);
    return flow;
  }

  /** The instruction that the current path finds at `address`. Inputs for which its bytes are not known are lost. */
  fetch(address: bigint): Instruction | undefined {
    const { machine } = this;
    const { memory, program } = machine;
    const written = asWritten(program, this.decoded)(address);
    if (!written || !memory.codeAtRisk) return written;
    const current = memory.loadFixed(machine.view, address, written.length);
    const changed = current.ne(memory.image.read(address, written.length));
    if (changed.known !== 1n) {
      machine.exitIf(changed, { kind: 'lost', reason: 'a store can change the code that runs after it' });
      return written;
    }
    for (let length = 1; length <= LONGEST_INSTRUCTION; length++) {
      const { known } = memory.loadFixed(machine.view, address, length);
      if (known === undefined) break;
      const instruction = decode(bytesOf(known, length), address, program.mode);
      if (instruction) return instruction;
    }
    return undefined;
  }
}

function asWritten(program: Program, { instructions }: Decoded): (address: bigint) => Instruction | undefined {
  return (address) => {
    if (!instructions.has(address) && anyContains(program.code, address)) {
      const bytes = new Uint8Array(LONGEST_INSTRUCTION);
      for (const segment of program.segments) {
        const from = Number(address - segment.address);
        if (from > -LONGEST_INSTRUCTION && from < segment.bytes.length) {
          bytes.set(segment.bytes.subarray(Math.max(from, 0), from + LONGEST_INSTRUCTION), Math.max(-from, 0));
        }
      }
      instructions.set(address, decode(bytes, address, program.mode));
    }
    return instructions.get(address);
  };
}
