// Has the last word on an input: it replays it, and shrinks it if it breaks the claim.
import type { Seen } from '../../emulator/run.js';
import type { ProofOptions } from '../claim.js';
import { layoutOf, type Shifts } from '../layout/blocks.js';
import { type Replayed, type ReplayOptions, replay } from '../replay/replay.js';
import { traceMemory } from '../replay/trace-memory.js';
import { partOf } from '../symbolic/budget.js';
import type { Variable } from './draft.js';
import { inputOf } from './draft-input.js';
import { isEndless } from './endless.js';
import type { Judge, Judgement } from './judge.js';
import type { SettingOut } from './setting-out.js';
import { shrink } from './shrink.js';
import type { Role } from './survey.js';

const STEPS_TO_SHRINK_A_CYCLE = 50_000;
const SHRINKING_MS = 3000;

/** Whether it shows that a side goes round for ever, and not just for long. */
export function showsCycle(replayed: Replayed): boolean {
  if (replayed.kind !== 'unending') return false;
  const { run, outcome } = replayed.counterexample.replays[replayed.side];
  return isEndless(run, outcome);
}

export class Examiner {
  private shifts: Shifts = new Map();

  constructor(
    private readonly setting: SettingOut,
    private readonly judge: Judge,
    private readonly roles: ReadonlyMap<Variable, Role>,
    private readonly options: Pick<ProofOptions, 'engine' | 'deadline'>,
    private readonly seen: Seen[],
  ) {}

  /** The usual stack is aligned far better than a caller need have it. With `alsoAskew`, one that is not is tried too. */
  async examine(limits: ReplayOptions, alsoAskew: boolean): Promise<Replayed> {
    const { claim } = this.setting.draft;
    this.shifts = new Map();
    const usual = await this.replay(limits);
    if (usual.kind !== 'agrees' || !alsoAskew) return usual;
    const stacks = claim.sides.map((_, side) => layoutOf(claim).stackOf(side));
    this.shifts = new Map(stacks.map((stack) => [stack, stack.alignment]));
    const askew = await this.replay({ ...limits, engine: 'builtin' });
    return askew.kind === 'differs' ? askew : usual;
  }

  /** Of the input that was last examined: by the fast engine if that had doubts, and by replays if it had none or leads astray. */
  async shrunk(found: Replayed, judgement: Judgement, allowedSteps: number): Promise<Replayed> {
    const { setting, options, judge } = this;
    const isAlike = (other: Replayed): boolean =>
      found.kind === 'differs' ? other.kind === 'differs' && (other.certain || !found.certain) : showsCycle(other);
    const steps = found.kind === 'differs' ? allowedSteps : Math.min(allowedSteps, STEPS_TO_SHRINK_A_CYCLE);
    const brief = Math.min(steps, Math.max(STEPS_TO_SHRINK_A_CYCLE, 4 * judge.cost));
    const original = setting.draft.save();
    for (const isFast of judgement === 'agrees' || judgement === 'unusual' ? [false] : [true, false]) {
      const deadline = partOf(options.deadline, 0.4, SHRINKING_MS);
      const stillFails = isFast
        ? (): boolean => judge.judge(brief, deadline) === judgement
        : async (): Promise<boolean> => isAlike(await this.replay({ steps: brief, deadline, engine: 'builtin' }));
      setting.draft.restore(original);
      await shrink(setting, this.roles, stillFails, deadline);
      const final = await this.replay({ steps, deadline: options.deadline, engine: options.engine }, true);
      if (isAlike(final)) return final;
    }
    return found;
  }

  /** With `isFinal`, memory that was made up is cut down to what is touched. */
  private replay(limits: ReplayOptions, isFinal: boolean = false): Promise<Replayed> {
    const { draft, traced } = this.setting;
    const input = { ...inputOf(draft), shifts: this.shifts };
    const trimmed = isFinal && !draft.claim.buffers ? traceMemory(draft.claim, input, limits) : undefined;
    const options = { ...limits, observed: [...traced.observed], seen: this.seen };
    return replay(draft.claim, trimmed?.ended && trimmed.runnable ? trimmed.input : input, options);
  }
}
