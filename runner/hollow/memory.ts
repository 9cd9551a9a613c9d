// What a comparison takes for granted about memory.
import { littleEndian } from '../../core/bytes.js';
import { type Diagnostic, warning } from '../../core/diagnostic.js';
import { contains, type Global, lineAt, type Program } from '../../core/program.js';
import { loneAccess } from '../../prover/hollow/lone-access.js';
import type { Survey } from '../../prover/hollow/survey.js';
import { bytesIn, linkageOf } from '../../prover/layout/blocks.js';
import { Twins } from '../../prover/layout/twins.js';
import { pointAlike } from '../../prover/same-pointers.js';
import { spanOf } from '../../prover/symbolic/address-space.js';
import { instructionAt } from '../explain/ending.js';
import type { Stated } from '../proof/claims.js';
import { addressOf, sizeOf } from '../side/given.js';

/** Without the addresses in it, which differ from one link to the next. */
function initialiserOf(program: Program, global: Global): Uint8Array {
  const bytes = bytesIn(program, global);
  for (const { address, size } of linkageOf(program).references) {
    const offset = Number(address - global.start);
    if (contains(global, address)) bytes.fill(0xff, offset, offset + size);
  }
  return bytes;
}

/** By the addresses that a global starts with. Those of other globals are the same on both sides. */
function pointsAlike(programs: readonly Program[], global: Global): boolean {
  const twins = new Twins(programs);
  const fields = linkageOf(programs[0]).references.filter(({ address, from }) => contains(global, address) && !from);
  return fields.every(({ address, size }) => {
    const values = programs.map((program) => littleEndian(bytesIn(program, spanOf(address, size))));
    return pointAlike(programs, twins, values) ?? values[0] === values[1];
  });
}

export function differentInitialisers(survey: Survey, { subjects }: Stated): Diagnostic[] {
  const [first, second] = subjects;
  return (second?.program.globals ?? []).flatMap((global) => {
    const { name, start, end } = global;
    const twin = first.program.globals.find((other) => other.name === name);
    if (!twin || twin.declaredOnly || global.declaredOnly) return [];
    const isSame = Buffer.compare(initialiserOf(first.program, global), initialiserOf(second.program, global)) === 0;
    if (!subjects.some((_, side) => survey.readsGlobal(side, start, end))) return [];
    if (isSame && pointsAlike([first.program, second.program], global)) return [];
    const message = `the sides start ${name} with different values, but a proof gives it the same arbitrary one in both`;
    return warning('initialisers-differ', message, second.at, 'declare it const if it never changes');
  });
}

/** A compiler touches only what its source lets it, so two builds of one source need the same memory. */
export function unmatchedAccess(survey: Survey, { subjects, comparison, pins }: Stated): Diagnostic[] {
  const [first, second] = subjects;
  const start = survey.executions?.[0].start;
  if (!comparison || !start || first.buffers || (first.source !== undefined && first.source === second.source))
    return [];
  const mapped = pins[0].memory.map(({ address, pieces }) => ({
    address: addressOf(address, first, start),
    size: sizeOf(pieces),
  }));
  const lone = loneAccess(survey, { mapped, stores: comparison.memory });
  if (!lone) return [];
  const { side, kind, instruction, isRead } = lone;
  const [{ name, program, at }, other] = [subjects[side], subjects[1 - side]];
  const access = `on some inputs ${name} ${kind}s memory that ${other.name} ${isRead ? 'only reads' : 'does not touch'}`;
  const message = `${access}, at ${instructionAt(program, instruction.address)}; the proof takes all memory to be mapped and writable`;
  return [
    warning(
      'unmatched-access',
      message,
      lineAt(program, instruction.address)?.at ?? at,
      'say what is there with "buffers"',
    ),
  ];
}
