import { Concrete, constant } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import { hex } from '../../../core/bytes.js';
import { HLT, PAGE_SIZE } from '../../../core/layout.js';
import { contains, type Program } from '../../../core/program.js';
import { GPRS, RAX, RCX, RSP } from '../../../core/slots.js';
import { decode, LONGEST_INSTRUCTION } from '../../decode.js';
import { nameOfFeature } from '../../features.js';
import type { Instruction } from '../../instruction.js';
import type { Fault } from '../../machine.js';
import type { MachineState } from '../../machine-state.js';
import type { Ending } from '../../run.js';
import { isCanonical } from '../builtin/concrete-machine.js';
import { FAULT_OF_VECTOR } from '../fault-vectors.js';
import type { Stopped } from './child.js';
import { missingFeatures } from './host.js';
import { SIGPROF, SIGSYS } from './protocol.js';

const UNMODELLED_FAULTS: Readonly<Record<number, string>> = { 11: '#NP', 17: '#AC' };
const INT3 = 0xcc;
const INT1 = 0xf1;

/** Turns what the kernel reported into an ending, correcting `state` to match. A string is a reason to refuse. */
export function endingOf(stopped: Stopped, program: Program, state: MachineState): Ending | string {
  const { signal, trap, rip, accessed } = stopped;
  if (signal === 0) return { kind: 'halt', address: rip };
  if (!stopped.in64BitMode) return 'the code left 64-bit mode, by sysenter or a far transfer';
  if (signal === SIGPROF) return { kind: 'out-of-time', address: rip };
  if (signal === SIGSYS) return systemCall(startBefore(rip, 2n, program, state), state);
  if (rip === state.returnAddress) {
    state.set(RSP, state.get(RSP).sub(constant(64, 8)));
    return { kind: 'return', address: rip };
  }
  const fault = FAULT_OF_VECTOR[trap];
  if (!fault) return `the CPU raised ${UNMODELLED_FAULTS[trap] ?? `exception ${trap}`}, which a spec cannot name`;
  const address = instructionThatRaised(fault, rip, program, state);
  const fetchFailed = fault === 'PF' && accessed === rip;
  if (!fetchFailed && !program.code.some((range) => contains(range, address))) {
    return `control left the code and ran data near ${hex(address)}, which only the other engines can stop`;
  }
  if (fault === 'PF') return { kind: 'fault', fault, accessed, address };
  if (fault === 'GP' && byteAt(state, address) === HLT) return { kind: 'halt', address };
  const instruction = fault === 'GP' || fault === 'UD' ? instructionAt(state, address) : undefined;
  if (instruction?.mnemonic === 'hlt') return { kind: 'halt', address };
  if (instruction && isSystemCall(instruction)) return { kind: 'system-call', address };
  return (fault === 'UD' && instruction && doubtAbout(instruction, state)) || { kind: 'fault', fault, address };
}

/** Why a #UD may say more about the host than about the code. */
function doubtAbout({ mnemonic, features }: Instruction, state: MachineState): string | undefined {
  if (/^(invalid|ud[012])$/.test(mnemonic)) return undefined;
  const missing = missingFeatures(features);
  if (missing.length > 0) return `${mnemonic} needs ${missing.map(nameOfFeature).join(' and ')}, which this CPU lacks`;
  // A hypervisor that interrupts such code may go on in its own emulator, which knows few instructions.
  if (!isCanonical(state.get(RSP).value))
    return `this host cannot be relied on to run ${mnemonic} while rsp is non-canonical`;
  return undefined;
}

/** A trap reports the address after its instruction. */
function instructionThatRaised(fault: Fault, rip: bigint, program: Program, state: MachineState): bigint {
  if (fault === 'BP') return startBefore(rip, byteAt(state, rip - 1n) === INT3 ? 1n : 2n, program, state);
  if (fault === 'OF') return startBefore(rip, 2n, program, state);
  return fault === 'DB' && byteAt(state, rip - 1n) === INT1 ? startBefore(rip, 1n, program, state) : rip;
}

/** Where the instruction that ends at `end` begins. Only decoding forwards can tell whether it has prefixes. */
function startBefore(end: bigint, bareLength: bigint, program: Program, state: MachineState): bigint {
  const bare = end - bareLength;
  const known = program.lines.findLast(({ address }) => address <= bare)?.address;
  let address = known ?? program.code.find((range) => contains(range, bare))?.start ?? bare;
  while (address < bare && bare - address < PAGE_SIZE) {
    const next = instructionAt(state, address)?.next ?? bare;
    if (next === end) return address;
    address = next;
  }
  return bare;
}

/** By the time that the kernel turns a call away, `syscall` has overwritten two registers, and `int` has cut one short. */
function systemCall(address: bigint, state: MachineState): Ending {
  const instruction = instructionAt(state, address);
  const lost = instruction?.mnemonic === 'syscall' ? [RCX, GPRS[11]] : [RAX];
  for (const slot of lost) state.set(slot, new Concrete(64, 0n, maskOf(64), instruction));
  return { kind: 'system-call', address };
}

/** These fault where the kernel has no 32-bit entry, or the CPU has no `sysenter` in 64-bit mode. */
function isSystemCall({ mnemonic, operands: [vector] }: Instruction): boolean {
  return mnemonic === 'sysenter' || (mnemonic === 'int' && vector.kind === 'immediate' && vector.value === 0x80n);
}

function byteAt(state: MachineState, address: bigint): number {
  return state.memory.readBytes(address, 1)[0];
}

function instructionAt(state: MachineState, address: bigint): Instruction | undefined {
  return decode(state.memory.readBytes(address, LONGEST_INSTRUCTION), address, 64);
}
