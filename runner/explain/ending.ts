// How a run ended, in a user's terms.
import type { UndefinedSource } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { PAGE_SIZE } from '../../core/layout.js';
import { lineAt, type Program } from '../../core/program.js';
import type { Refusal } from '../../emulator/execute.js';
import type { Fault } from '../../emulator/machine.js';
import type { Ending } from '../../emulator/run.js';
import type { Subject } from '../side/subject.js';

const FAULT_NAMES: Readonly<Record<Fault, string>> = {
  DE: 'divide error',
  DB: 'debug trap',
  BP: 'breakpoint',
  OF: 'overflow trap',
  BR: 'bound range exceeded',
  UD: 'invalid opcode',
  SS: 'stack fault',
  GP: 'general protection',
  PF: 'page fault',
  MF: 'x87 exception',
  XM: 'SIMD floating-point exception',
};

export function finished({ kind }: Ending): boolean {
  return kind === 'return' || kind === 'halt' || kind === 'exit';
}

export function instructionAt(program: Program, address: bigint): string {
  const line = lineAt(program, address);
  return line ? `"${line.text}" (line ${line.at.line})` : `address ${hex(address)}`;
}

export function describeSource(program: Program, source: UndefinedSource | undefined): string {
  if (!source) return 'an earlier instruction';
  return lineAt(program, source.address) ? instructionAt(program, source.address) : source.mnemonic;
}

export function describeEnding(ending: Ending, program: Program): string {
  const place = instructionAt(program, ending.address);
  switch (ending.kind) {
    case 'return':
      return 'returned';
    case 'halt':
      return 'finished';
    case 'exit':
      return `ended in ${ending.callee}`;
    case 'fault': {
      const name = `#${ending.fault} (${FAULT_NAMES[ending.fault]})`;
      if (ending.accessed === ending.address)
        return `${name}: control went to ${hex(ending.address)}, which is not code`;
      const why = ending.readOnly ? 'is read-only memory' : 'is not mapped';
      const cause = ending.accessed === undefined ? ending.cause : `${hex(ending.accessed)} ${why}`;
      return `${name} at ${place}${cause ? `: ${cause}` : ''}`;
    }
    case 'breach':
      return `${place} ${ending.access}s out of bounds: ${ending.size} ${ending.size === 1 ? 'byte' : 'bytes'} at ${hex(ending.accessed)}`;
    case 'out-of-steps':
      return `ran out of steps at ${place}`;
    case 'out-of-time':
      return `ran out of time at ${place}`;
    case 'undefined':
      return `${ending.use} at ${place} depends on a value that ${describeSource(program, ending.source)} leaves undefined`;
    case 'system-call':
      return `a system call at ${place}`;
    case 'unsupported':
      return ending.reason;
  }
}

function positionAt({ program, at }: Subject, address: bigint | undefined): Position {
  return (address !== undefined && lineAt(program, address)?.at) || at;
}

function undefinedSymbol({ program }: Subject, ending: Ending): string | undefined {
  if (ending.kind === 'halt') return program.externals.get(ending.address);
  if (ending.kind !== 'fault' || ending.accessed === undefined) return undefined;
  const { accessed } = ending;
  const page = (address: bigint): bigint => address / BigInt(PAGE_SIZE);
  return [...program.externals].find(([address]) => page(address) === page(accessed))?.[1];
}

/** Throws if the run reached something that nothing can execute. `reachedFrom` finds the instruction that led there. */
export function requireRunnable(subject: Subject, ending: Ending, reachedFrom: () => bigint | undefined): void {
  const symbol = undefinedSymbol(subject, ending);
  if (symbol !== undefined) {
    const at = positionAt(subject, ending.kind === 'halt' ? reachedFrom() : ending.address);
    const hint = 'define it in the code, or choose an input that does not reach it';
    throw new InputError('undefined-symbol', `the code reaches "${symbol}", which nothing defines`, at, hint);
  }
  if (ending.kind === 'system-call') {
    const message = 'the code reaches a system call, and there is no operating system to answer it';
    throw new InputError('system-call', message, positionAt(subject, ending.address));
  }
  if (ending.kind === 'unsupported') {
    const hint = ending.reason.includes('it needs')
      ? '--engine native runs examples, but no proofs, on this CPU if it has that'
      : undefined;
    throw new InputError('unsupported-instruction', ending.reason, positionAt(subject, ending.address), hint);
  }
}

export function refusalError(subject: Subject, { refused, address }: Refusal): InputError {
  return new InputError('engine-refused', refused, positionAt(subject, address));
}
