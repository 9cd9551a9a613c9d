// Runs a draft's input on every side, and tells quickly whether the claim holds of it. It may doubt an input that is
// sound, since a replay has the last word, but must never pass one that a replay would not.
import { constant } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Ending } from '../../emulator/run.js';
import { samenessOfNumbers } from '../same-pointers.js';
import type { Sameness } from '../sameness.js';
import { anyContains, ownRanges } from '../symbolic/address-space.js';
import type { FetchFinal } from './fetches.js';
import type { SettingOut } from './setting-out.js';
import { Side } from './side.js';

/** `strayed` is an access outside the memory that was made up for a pointer. The last four are doubts, by what caused them. */
export type Judgement =
  'agrees' | 'out-of-time' | 'cut-short' | 'strayed' | 'ending' | 'memory' | 'condition' | 'unusual';

/** What evaluating a claim on numbers costs for a byte of a buffer, in the steps of compiled code. */
const STEPS_FOR_A_BYTE = 500;

export class Judge {
  readonly sides: Side[];
  /** Roughly, the time that the last input took, in steps. It is the same on any machine. */
  cost = 0;
  private readonly same: Sameness;
  private readonly fetchFinal: FetchFinal = (side, address, size, to) => this.sides[side].fetch(address, size, to);
  private readonly endings: Ending[] = [];

  constructor(private readonly setting: SettingOut) {
    const { sides } = setting.draft.claim;
    this.sides = sides.map((_, index) => new Side(setting, index));
    this.same = samenessOfNumbers(sides.map(({ program }) => program));
  }

  get discoveries(): number {
    return this.sides.reduce((sum, { processor }) => sum + processor.discoveries, 0);
  }

  /** The draft must have been settled. */
  judge(steps: number, deadline: number): Judgement {
    const { sides, endings, setting } = this;
    const { claim, placed } = setting.draft;
    let finished = 0;
    this.cost = 0;
    for (let index = 0; index < sides.length; index++) {
      const { processor, program } = sides[index];
      const ending = sides[index].run(steps, deadline);
      if (!ending || processor.m.approximated) return 'unusual';
      if (ending.kind === 'out-of-time') return ending.kind;
      this.cost += processor.steps;
      endings[index] = ending;
      if (ending.kind === 'return' || (ending.kind === 'halt' && !program.externals.has(ending.address))) finished++;
    }
    if (finished < sides.length) return this.judgeEndings();
    if (claim.memory && sides.length === 2) {
      for (const each of placed) {
        if ((each.access === 'write' || each.access === 'both') && !sides[0].leavesAlike(sides[1], each))
          return 'memory';
      }
      if (sides[0].changedOwnData() || sides[1].changedOwnData()) return 'unusual';
    }
    if (setting.traced.knowsStarts && setting.traced.holds?.(this.fetchFinal)) return 'agrees';
    if (!setting.traced.holds)
      this.cost += STEPS_FOR_A_BYTE * placed.reduce((sum, { size, rows }) => sum + size * rows, 0);
    const returned = endings.map(({ kind }) => kind === 'return');
    return this.holdsOf(
      sides.map((side) => side.endState()),
      returned,
    )
      ? 'agrees'
      : 'condition';
  }

  /** Works the conditions out on numbers. */
  holdsOf(ends: readonly MachineState[], returned: readonly boolean[]): boolean {
    const { setting } = this;
    const executions = setting
      .starts()
      .map(({ state }, i) => ({ start: state, end: ends[i], returned: constant(1, Number(returned[i])) }));
    return setting.draft.claim
      .conditions(executions, setting.args(), this.same)
      .every(({ holds }) => holds.known === 1n);
  }

  private judgeEndings(): Judgement {
    const { endings } = this;
    const [a, b] = endings.map((ending) =>
      ending.kind === 'fault' && ending.fault !== 'PF' ? ending.fault : undefined,
    );
    if (a && a === b && !this.setting.draft.claim.buffers) return 'agrees';
    const { buffers, sides } = this.setting.draft.claim;
    const isAstray = (ending: Ending, side: number): boolean => {
      const { program } = sides[side];
      return ending.kind === 'breach' && !anyContains([STACK[program.mode], ...ownRanges(program)], ending.accessed);
    };
    if (!buffers && endings.some(isAstray)) return 'strayed';
    const isOrderly = endings.every(({ kind }) => kind === 'return' || kind === 'halt' || kind === 'out-of-steps');
    return isOrderly && endings.some(({ kind }) => kind === 'out-of-steps') ? 'cut-short' : 'ending';
  }
}
