// An indirect function's symbol names a resolver, which the loader calls to choose among variants for the CPU.
import { constant } from '../../core/bits/concrete.js';
import { HLT } from '../../core/layout.js';
import type { Program } from '../../core/program.js';
import { RAX, RBX, RCX, RDX, RSP } from '../../core/slots.js';
import type { ElfSymbol, Section } from './file.js';

export interface Choice {
  indirect: ElfSymbol;
  /** Absent until the resolver has been run, and if that fails. */
  variant?: ElfSymbol;
  /** The resolver has a choice to make. */
  varies?: boolean;
}

/** The indirect functions that a side leads to. Linking asks for them, and is done again once they are resolved. */
export class Variants {
  readonly choices: Choice[] = [];

  known(symbol: ElfSymbol): ElfSymbol | undefined {
    return this.find(symbol.section, symbol.address)?.variant;
  }

  ask(indirect: ElfSymbol): ElfSymbol | undefined {
    if (!this.find(indirect.section, indirect.address)) this.choices.push({ indirect });
    return this.known(indirect);
  }

  private find(section: Section | undefined, address: number): Choice | undefined {
    return this.choices.find(({ indirect }) => indirect.section === section && indirect.address === address);
  }
}

const MOST_STEPS = 100_000;
const MOST_QUESTIONS = 100;
const CPUID_LENGTH = 2n;

/** What a resolver returns on a CPU that reports no extensions: `cpuid`, and any outside function, answer with zeros. */
export async function runResolver(program: Program, cpuids: readonly bigint[]): Promise<bigint | undefined> {
  const [{ runBuiltin }, { MachineState }] = await Promise.all([
    import('../../emulator/engines/builtin/index.js'),
    import('../../emulator/machine-state.js'),
  ]);
  let [start, entry] = [MachineState.atEntry(program), program.entry];
  for (const address of cpuids) start.memory.writeBytes(address, Uint8Array.of(HLT));
  for (let questions = 0; questions < MOST_QUESTIONS; questions++) {
    const { ending, state } = runBuiltin({
      program: { ...program, entry },
      start,
      steps: MOST_STEPS,
      deadline: Infinity,
    });
    const isCpuid = cpuids.includes(ending.address);
    if (ending.kind === 'return') return state.get(RAX).low(program.mode).known;
    if (ending.kind !== 'halt' || !(isCpuid || program.externals.has(ending.address))) return undefined;
    for (const slot of isCpuid ? [RAX, RBX, RCX, RDX] : [RAX]) state.set(slot, constant(64, 0));
    entry = isCpuid ? ending.address + CPUID_LENGTH : state.load(state.get(RSP), program.mode / 8).value;
    if (!isCpuid) state.set(RSP, state.get(RSP).add(program.mode / 8));
    start = state;
  }
  return undefined;
}
