// Breaches of a side's calling convention that the test does not look at. A contract looks at them all.
import type { Bits } from '../../core/bits/bits.js';
import { type Diagnostic, warning } from '../../core/diagnostic.js';
import { lineAt } from '../../core/program.js';
import type { Execution } from '../../prover/claim.js';
import { endsLibraryCall } from '../../prover/contract/red-zone.js';
import type { Survey } from '../../prover/hollow/survey.js';
import { inputsOf } from '../buffers/declare.js';
import { instructionAt } from '../explain/ending.js';
import type { Stated } from '../proof/claims.js';
import { uncomparedObligations } from '../proof/comparison.js';
import { findLocation } from '../side/names.js';
import { type Subject, whoIs } from '../side/subject.js';

const HINT = 'mend the code, or add "buffers" to have the whole convention checked';

export function brokenObligations(survey: Survey, { subjects, comparison, ensure = [] }: Stated): Diagnostic[] {
  const { executions } = survey;
  return subjects.flatMap((subject, side) => {
    if (!executions || subject.buffers) return [];
    // A register that the property speaks of is its own affair.
    const mentioned = ensure
      .flatMap((expression) => inputsOf(expression, subject))
      .flatMap((name) => findLocation(subject, name) ?? [])
      .flatMap(({ register, slots }) => (register ? slots : []));
    const breaches = uncomparedObligations(subject, side, comparison)
      .filter(
        ({ slots, holds }) =>
          !slots.some((slot) => mentioned.includes(slot)) && survey.witness(holds(executions[side]).not()),
      )
      .map(({ breach }) => breach);
    const message = `${whoIs(subject, subjects)} ${breaches.join(', and ')}, against its calling convention`;
    return breaches.length > 0 ? warning('abi-breach', message, subject.at, HINT) : [];
  });
}

/** A snippet may do without `ret`, but not on just some of its paths. */
export function missingReturn(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const returned = subject.convention && survey.executions?.[side].returned;
    if (!returned || returned.known !== undefined || !survey.witness(returned.not()) || !survey.witness(returned))
      return [];
    const message = `${whoIs(subject, subjects)} runs off its end on some inputs, and returns on others`;
    return warning('abi-breach', message, subject.program.lines.at(-1)?.at ?? subject.at, 'end every path with ret');
  });
}

export function misalignedCalls(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const callee = subject.convention && survey.misalignedCall(side);
    if (!callee) return [];
    const message = `${whoIs(subject, subjects)} calls ${callee} with the stack not aligned to 16 bytes, which ${callee} may count on`;
    return warning(
      'abi-breach',
      message,
      subject.at,
      'a function starts 8 bytes off: push a register, or subtract 8 from rsp',
    );
  });
}

function positionIn({ program, at }: Subject, address: bigint): Diagnostic['at'] {
  return lineAt(program, address)?.at ?? at;
}

export function redZone(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const { convention, program, buffers } = subject;
    const deep = convention && !buffers && survey.deepAccess(side, convention.redZone);
    if (!deep) return [];
    const { address } = deep.instruction;
    const allowed = convention.redZone > 0 ? `only ${convention.redZone} are safe` : 'none are safe';
    const message = `${instructionAt(program, address)} uses memory ${deep.depth} bytes below the stack pointer, where ${allowed} from a signal`;
    return warning('abi-breach', message, positionIn(subject, address), 'lower the stack pointer first');
  });
}

/** Under a contract such data is undefined, and so this is for a test that says nothing of what comes of it. */
export function abandonedData(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const { convention, program } = subject;
    const result = convention?.result;
    const results = ({ end }: Execution): Bits[] => (result ? [result.read(end).and(result.mask ?? -1n)] : []);
    const instruction = convention && survey.regainedData(side, results);
    if (!instruction) return [];
    const message = endsLibraryCall(instruction)
      ? `${whoIs(subject, subjects)} keeps data below the stack pointer across a call to a library function, which may overwrite it`
      : `${instructionAt(program, instruction.address)} lowers the stack pointer to data that a signal may have overwritten, and the code uses it`;
    const hint = 'keep the stack pointer below the data for as long as it is needed';
    return warning('abi-breach', message, positionIn(subject, instruction.address), hint);
  });
}

export function strayStackPointer(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const address = survey.strayStackPointer(side)?.address;
    if (address === undefined) return [];
    const message = `${instructionAt(subject.program, address)} points the stack pointer away from the stack, and a signal handler would write there`;
    const hint = 'use another register, or "allow: [abi-breach]" if that memory is a stack';
    return warning('abi-breach', message, positionIn(subject, address), hint);
  });
}

export function callersFrame(survey: Survey, { subjects }: Stated): Diagnostic[] {
  return subjects.flatMap((subject, side) => {
    const address = survey.storeToCallersFrame(side)?.address;
    if (address === undefined) return [];
    const message = `${instructionAt(subject.program, address)} writes to its caller's frame, above its own arguments`;
    return warning('abi-breach', message, positionIn(subject, address), 'check the offset, the signature and "abi"');
  });
}
