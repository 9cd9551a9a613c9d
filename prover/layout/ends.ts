// Pointers just past the end of a datum, where another begins, as far as a program's references show them.
import { littleEndian } from '../../core/bytes.js';
import { contains, type Program, type Reference } from '../../core/program.js';
import { anyContains, spanOf } from '../symbolic/address-space.js';
import { bytesIn, linkageOf } from './blocks.js';
import { datumEndingAt, type Referent, referentAt } from './referents.js';

const endsByProgram = new WeakMap<Program, Set<Referent>>();

/** The datum that a field is computed from, if the field leads just past its end, as `table + 4` may. */
export function endNamedBy(program: Program, { address, size, target, from }: Reference): Referent | undefined {
  const value = littleEndian(bytesIn(program, spanOf(address, size)));
  // An instruction counts from its own end.
  const base = from === address && anyContains(program.code, address) ? address + BigInt(size) : from;
  const datum = datumEndingAt(program, base === undefined ? value : base + BigInt.asIntN(8 * size, value));
  return datum && contains(datum, target) ? datum : undefined;
}

export function namedEnds(program: Program): Set<Referent> {
  const ends =
    endsByProgram.get(program) ??
    new Set(linkageOf(program).references.flatMap((reference) => endNamedBy(program, reference) ?? []));
  endsByProgram.set(program, ends);
  return ends;
}

/** Whether a pointer can only have come from the datum that ends at it, since nothing refers to the next. */
export function isSurelyAnEnd(program: Program, address: bigint): boolean {
  const [datum, next] = [datumEndingAt(program, address), referentAt(program, address)];
  if (!datum || !next || !namedEnds(program).has(datum)) return false;
  const { references, placement, rigid } = linkageOf(program);
  return placement !== 'linked' && !rigid && !references.some(({ target }) => contains(next, target));
}
