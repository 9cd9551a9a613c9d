// Runs a claim on many inputs. What the fast engines doubt is replayed, and what a replay refutes is shrunk.
import { FLAGS, RAX, RCX, RDI, RDX, RSI, type Slot } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import type { EngineName, Seen } from '../../emulator/run.js';
import type { Claim, ProofOptions } from '../claim.js';
import type { Replayed } from '../replay/replay.js';
import type { Reachable } from './coverage.js';
import { Draft, type Variable } from './draft.js';
import { Examiner, showsCycle } from './examiner.js';
import { Generator } from './generator.js';
import { Judge, type Judgement } from './judge.js';
import { Novelty } from './novelty.js';
import type { OnCpu } from './on-cpu.js';
import { SettingOut } from './setting-out.js';

/** Why sampling cannot go on: a replay that settles the matter, or the lack of any new input that meets `assume`. */
export type Finding = Exclude<Replayed, { kind: 'agrees' | 'inconclusive' }> | { kind: 'starved' };

export interface Limits {
  /** How many inputs are to have agreed, in all. */
  inputs: number;
  steps: number;
  deadline: number;
  /**
   * Whether the inputs are what the user asked for, and no mere step in a proof. They then run on the chosen engine, and
   * a difference that rests on an undefined value is shrunk as a counterexample.
   */
  isStrict: boolean;
}

/** So many of the inputs that reach new code are replayed in full, which checks a few things more. */
const MOST_REPLAYED = 64;
/** With the CPU, the built-in engine has the first inputs, and then one in so many. */
const [FIRST_ON_BUILTIN, SHARE_ON_BUILTIN] = [512, 64];
const LOOKS_FOR_CYCLES = 3;
/** An input that costs more is followed by one cheap input for each `USUAL_COST`. */
const [HIGH_COST, USUAL_COST] = [50_000, 2000];
/** With more inputs than these going outside their memory, the pointers are not understood. */
const [FEW_STRAYS, STRAYS_FOR_AN_INPUT] = [300, 3];
const MOST_REPEATS = 2000;

/** Without a signature, any register that the code mentions may be an input. */
export function slotsIn(instructions: readonly Instruction[]): Set<Slot> {
  const registers = instructions.flatMap(({ operands }) =>
    operands.flatMap((operand) => (operand.kind === 'memory' ? [operand.base, operand.index] : [operand])),
  );
  const named = registers.flatMap((each) =>
    each && 'slot' in each ? [each.slot, ...(each.high ? [each.high] : [])] : [],
  );
  return new Set([RAX, RCX, RDX, RSI, RDI, ...Object.values(FLAGS), ...named]);
}

export class Sampling {
  /** Inputs on which the claim held. */
  inputs = 0;
  /** Inputs on which a side ran out of steps. */
  cutShort = 0;
  engine: EngineName = 'builtin';
  private readonly instructions: Instruction[];
  private readonly setting: SettingOut;
  private readonly generator: Generator;
  private readonly judge: Judge;
  private readonly examiner: Examiner;
  /** Whether the draft has reached new code, and is to be replayed for that. */
  private isFirstThere = false;
  private onCpu: OnCpu | undefined;
  private novelty: Novelty | undefined;
  private read: ReadonlySet<Slot> | undefined;
  private repeats = 0;
  private replayed = 0;
  private strayed = 0;

  /** `pointers` are as `Draft` takes them. */
  constructor(
    private readonly claim: Claim,
    private readonly options: Pick<ProofOptions, 'seed' | 'engine' | 'deadline'>,
    pointers: readonly number[],
    private readonly reachable: readonly Reachable[],
    private readonly seen: Seen[],
  ) {
    this.instructions = this.reachable.flatMap(({ instructions }) => [...instructions.values()]);
    const draft = new Draft(claim, pointers);
    this.setting = new SettingOut(draft, claim.frames?.[0] ? new Set() : slotsIn(this.instructions));
    this.generator = new Generator(
      this.setting,
      options.seed,
      this.reachable.flatMap((each) => each.constants()),
    );
    this.judge = new Judge(this.setting);
    this.examiner = new Examiner(this.setting, this.judge, this.generator.roles, options, seen);
  }

  recordSeen(): void {
    for (const [side, { processor }] of this.judge.sides.entries()) processor.code.recordIn(this.seen[side]);
  }

  /** Goes on from where the last call left off, until there are enough inputs, time is up, or something is found. */
  async run(limits: Limits): Promise<Finding | undefined> {
    const { generator } = this;
    const usesCpu = limits.isStrict && (await this.findCpu());
    let finding: Finding | undefined;
    while (!finding && this.inputs < limits.inputs && performance.now() < limits.deadline) {
      const next = this.runPlainInputs(limits, usesCpu);
      if (next === 'starved') return { kind: next };
      if (next === 'full') finding = await this.makeRoom(limits);
      else if (next === 'waiting') finding = await this.flush(limits);
      else if (next !== 'out-of-time') {
        generator.variations = 0;
        finding = await this.examine(next, limits);
      }
    }
    return finding;
  }

  /** The loop that most inputs never leave. It says what is to be done about the one that did, or about the batch. */
  private runPlainInputs(limits: Limits, usesCpu: boolean): Judgement | 'starved' | 'waiting' | 'full' {
    const { generator, judge, onCpu } = this;
    const { steps, deadline } = limits;
    const isSlow = !this.setting.traced.holds;
    for (let round = 1; ; round++) {
      const waiting = onCpu?.count ?? 0;
      if (this.inputs + waiting >= limits.inputs || (waiting > 0 && generator.isBackgroundDue)) return 'waiting';
      if ((isSlow || round % 64 === 0) && performance.now() > deadline) return 'out-of-time';
      if (this.repeats > MOST_REPEATS || !generator.next()) return 'starved';
      const { made } = generator;
      if (!onCpu || this.options.engine === 'all' || made < FIRST_ON_BUILTIN || made % SHARE_ON_BUILTIN === 1) {
        const before = judge.discoveries;
        const judgement = judge.judge(steps, deadline);
        if (judge.cost > HIGH_COST) generator.calmDown(judge.cost / USUAL_COST);
        generator.habits?.learn(judgement !== 'strayed' && judgement !== 'cut-short');
        this.isFirstThere = judge.discoveries > before && this.noteDiscovery() && limits.isStrict;
        if (this.isFirstThere || judgement !== 'agrees') return judgement;
      }
      if (!usesCpu) this.count(limits);
      else if (!onCpu) return 'agrees';
      else if (!this.queue(onCpu, limits)) return 'full';
    }
  }

  /** Says which slots the code reads. */
  learnSlots(read: ReadonlySet<Slot>): void {
    this.read = read;
    if (this.novelty) this.novelty.relevant = this.relevant();
  }

  private relevant(): Variable[] {
    const { draft, traced, varying } = this.setting;
    return [...draft.args, ...varying.filter(({ slot }) => this.read?.has(slot as Slot) ?? true)].filter((each) =>
      traced.isFree(each),
    );
  }

  /** A user who asks for a number of runs gets that many. Behind a failed proof, only different inputs count. */
  private count({ isStrict }: Limits): void {
    if (!isStrict) this.novelty ??= new Novelty(this.setting.draft, this.relevant());
    const counts = this.novelty?.isNew() ?? true;
    this.inputs += Number(counts);
    this.repeats = counts ? 0 : this.repeats + 1;
  }

  private queue(onCpu: OnCpu, limits: Limits): boolean {
    const { generator } = this;
    const wanted = limits.inputs - this.inputs - onCpu.count - 1;
    const variations = this.options.engine === 'all' ? 0 : Math.max(0, Math.min(generator.variations, wanted));
    if (!onCpu.add(variations, generator.noise)) return false;
    generator.variations -= variations;
    return true;
  }

  private async flush(limits: Limits): Promise<Finding | undefined> {
    let finding: Finding | undefined;
    const doubt = async (): Promise<boolean> => {
      finding = await this.examine('unusual', limits);
      return !finding;
    };
    const agreed = (await this.onCpu?.flush(limits.steps, limits.deadline, doubt)) ?? 0;
    this.inputs += agreed;
    return finding;
  }

  /** Runs the batch, and puts the draft's input in the next. One that is too large for any is replayed. */
  private async makeRoom(limits: Limits): Promise<Finding | undefined> {
    const { setting, generator } = this;
    const input = setting.draft.save();
    const finding = await this.flush(limits);
    if (finding) return finding;
    setting.draft.restore(input);
    setting.settle();
    if (this.queue(this.onCpu as OnCpu, limits)) return undefined;
    generator.variations = 0;
    return this.examine('unusual', limits);
  }

  /** Whether every input is to run on the CPU. */
  private async findCpu(): Promise<boolean> {
    const { engine } = this.options;
    if (engine !== 'native' && engine !== 'all') return false;
    const { nativeProblem } = await import('../../emulator/engines/native/index.js');
    if (this.claim.sides.some(({ program }) => nativeProblem(program.mode))) return false;
    const { OnCpu, suitsBatches } = await import('./on-cpu.js');
    if (suitsBatches(this.setting, this.instructions)) this.onCpu ??= new OnCpu(this.setting, this.judge);
    if (engine === 'native') this.engine = engine;
    return true;
  }

  /** Says whether to replay the input. */
  private noteDiscovery(): boolean {
    this.generator.keep();
    this.recordSeen();
    this.generator.isSteering = this.reachable.some((each, side) => each.coverage(this.seen[side]).missed.length > 0);
    this.generator.focusOn(this.reachable.flatMap((each, side) => each.constantsInTheWay(this.seen[side])));
    return this.replayed++ < MOST_REPLAYED;
  }

  private noteStray(): Finding | undefined {
    return ++this.strayed > FEW_STRAYS + STRAYS_FOR_AN_INPUT * this.inputs ? { kind: 'unmapped' } : undefined;
  }

  private async examine(judgement: Judgement, limits: Limits): Promise<Finding | undefined> {
    const { steps, deadline, isStrict } = limits;
    const isCutShort = judgement === 'cut-short';
    if (judgement === 'strayed') return this.noteStray();
    if (isCutShort && ++this.cutShort > LOOKS_FOR_CYCLES) return undefined;
    const engine = isCutShort || !isStrict ? 'builtin' : this.options.engine;
    const replayed = await this.examiner.examine({ steps, deadline, engine }, this.isFirstThere);
    this.isFirstThere = false;
    switch (replayed.kind) {
      case 'agrees':
        this.count(limits);
        return undefined;
      case 'inconclusive':
      case 'unmapped':
        return isCutShort ? undefined : this.noteStray();
      case 'unending':
        if (!isCutShort) this.cutShort++;
        return showsCycle(replayed)
          ? (this.examiner.shrunk(replayed, judgement, steps) as Promise<Finding>)
          : undefined;
      case 'differs':
        return replayed.certain || isStrict
          ? (this.examiner.shrunk(replayed, judgement, steps) as Promise<Finding>)
          : replayed;
      default:
        return replayed;
    }
  }
}
