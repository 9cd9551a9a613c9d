// Comparisons that hold because there is nothing to compare.
import { type Diagnostic, warning } from '../../core/diagnostic.js';
import { FLAGS, FSW, MXCSR, RSP, type Slot } from '../../core/slots.js';
import type { Execution } from '../../prover/claim.js';
import type { Survey } from '../../prover/hollow/survey.js';
import { masked } from '../abi/obligations.js';
import type { Stated } from '../proof/claims.js';
import type { Compared } from '../proof/comparison.js';
import type { Location } from '../side/location.js';

/** Two spellings of one trapping instruction have nothing else to be compared by. */
export function alwaysFaults(survey: Survey, { comparison, subjects }: Stated): Diagnostic[] {
  const hasMore = subjects.some(({ program, convention }) => program.lines.length > 1 || convention?.result);
  const faults = comparison && hasMore && survey.inevitableFaults();
  if (!faults) return [];
  const message = `both sides end in ${faults.map((fault) => `#${fault}`).join(' or ')} on every input, so no result is ever compared`;
  return [warning('always-faults', message, subjects[0].at, 'run one as an example to see which instruction faults')];
}

/** A function with no result and no `ret` may be there just to report an error and stop. */
export function alwaysExits(survey: Survey, { comparison, subjects }: Stated): Diagnostic[] {
  const [{ convention, at }] = subjects;
  const meansToReturn = subjects.some(({ program }) => program.lines.some(({ text }) => /^\s*ret/i.test(text)));
  const callees = comparison && (!convention || convention.result || meansToReturn) && survey.inevitableExits();
  if (!callees) return [];
  const message = `both sides end in ${callees.join(' or ')} on every input, so no result is ever compared`;
  return [warning('always-faults', message, at, 'check "assume", or run one as an example to see why it stops')];
}

/** On both sides some bits are always undefined, and the rest is a constant. */
function isUndefined(survey: Survey, { locations, mask }: Compared, executions: readonly Execution[]): boolean {
  return executions.every(({ end }, side) => {
    const location = locations[side] as Location;
    const open = masked(location.leftUndefined(end), mask);
    if (open.known === 0n) return false;
    return masked(location.read(end), mask).and(open.not()).known !== undefined && survey.always(open.ne(0));
  });
}

function isWritten(survey: Survey, { locations }: Compared): boolean {
  return locations.some((location, side) => location?.slots.some((slot) => survey.written(side).has(slot)));
}

/** A result may be an argument that is handed back where it came. */
function isArgumentInPlace({ locations }: Compared, { subjects }: Stated): boolean {
  return subjects.some(({ convention }, side) =>
    convention?.args.some(({ slots }) => slots.some((slot) => locations[side]?.slots.includes(slot))),
  );
}

/** What code that does nothing of note writes too. */
function isIncidental(slot: Slot, { subjects }: Stated, side: number): boolean {
  const saved = subjects[side].convention?.calleeSaved.some(({ slots }) => slots.includes(slot));
  const isFlag = Object.values(FLAGS).includes(slot) && subjects[side].convention !== undefined;
  return slot === RSP || slot === FSW || slot === MXCSR || isFlag || saved === true;
}

export function nothingCompared(survey: Survey, stated: Stated): Diagnostic[] {
  const { comparison, subjects } = stated;
  const { executions } = survey;
  if (!comparison || !executions || survey.isPartial) return [];
  const [{ at }] = subjects;
  const items = comparison.items.filter(({ rule }) => rule === 'agree');
  const written = items.filter((item) => isWritten(survey, item));
  const lost = written.filter((item) => isUndefined(survey, item, executions));
  const stores = subjects.some((_, side) => survey.stores(side));
  const mayCallOut = subjects.some(({ callees }) => callees && callees.size > 0);
  const comparesSomething = written.length > lost.length || (comparison.memory && stores) || mayCallOut;
  // Instructions leave flags undefined all the time, and library calls whole groups of registers.
  const named = lost.filter(({ group }) => !group || (!comparesSomething && group !== 'flags'));
  if (named.length > 0) {
    const message = `both sides always leave ${named.map(({ name }) => name).join(', ')} undefined, which counts as agreeing`;
    return [warning('always-undefined', message, at, 'compare something that the code defines')];
  }
  const result = items.find(({ name }) => name === 'return');
  if (result && !written.includes(result) && !isArgumentInPlace(result, stated)) {
    const where = result.locations[0]?.slots.map(({ name }) => name.replace('ymm', 'xmm')).join(' and ');
    return [
      warning('never-written', `neither side writes its result to ${where}`, at, 'check the signature and "abi"'),
    ];
  }
  const others = subjects.flatMap((_, side) =>
    [...survey.written(side)].filter((slot) => !isIncidental(slot, stated, side)),
  );
  if (written.length > 0 || comparesSomething || result || (others.length === 0 && !stores)) return [];
  const what = [...new Set(others.map(({ name }) => name))].slice(0, 4).concat(stores ? 'memory' : []);
  const message = `neither side writes anything that is compared; they write ${what.join(', ')}`;
  return [warning('never-written', message, at, 'list what matters under "compare"')];
}

/** A contract by itself says nothing of the result, which its function still has to produce. */
export function missingResult(survey: Survey, { comparison, subjects: [subject] }: Stated): Diagnostic[] {
  const { convention, buffers, at } = subject;
  const end = survey.executions?.[0].end;
  const result = convention?.result;
  if (comparison || !buffers || !end || !result || convention.resultAddress) return [];
  const isSet = (slot: Slot): boolean =>
    survey.written(0).has(slot) || convention.args.some(({ slots }) => slots.includes(slot));
  if (result.slots.length > 0 && !result.slots.some(isSet))
    return [warning('never-written', 'the code never writes its result', at, 'check the signature and "abi"')];
  const open = result.leftUndefined(end).or(~(result.mask ?? -1n));
  if (open.known === 0n || !survey.always(open.not().eq(0))) return [];
  return [warning('always-undefined', 'the code always leaves its result undefined', at, 'check the signature')];
}
