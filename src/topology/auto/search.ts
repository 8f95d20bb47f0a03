import { present, seededRandom } from '../../runtime/index.js';
import { type Layout, NO_PARENT, toTree } from '../building/index.js';
import type { Tree } from '../model/index.js';
import { predict, type Prediction } from '../prediction/index.js';
import { anneal, type Search } from './anneal.js';
import { ranked } from './candidates.js';
import type { Setting } from './form.js';
import { startingTrees } from './starts.js';

/** Among trees that are about as quick, prefer the one that hears everybody soon, and crosses few long links. */
const WEIGHTS = { quorum: 128, everyone: 1, meanLink: 8 };
/** A further level is one more relay that can fail, so it has to save this many hundredths of the time. */
const DEPTH_PREMIUM = 3;

export interface Found {
  readonly layout: Layout;
  readonly prediction: Prediction;
  /** What the fanout requires, and how many levels the search may add. */
  readonly usualDepth: number;
  readonly extraDepth: number;
}

type MayRelay = Search['mayRelay'];

/**
 * Searches single trees. Work is in seats visited, never in time, so that every machine finds the same trees. A
 * million take about 0.1 s. Each run draws other chances than the one before.
 */
export class TreeSearch {
  private runs = 0;

  constructor(private readonly setting: Setting) {}

  /** Undefined if too few may relay. */
  under(root: number, mayRelay: MayRelay, work: number, extraDepth = 0): Found | undefined {
    const starts = startingTrees(this.nextRun(mayRelay), root).map((layout) => {
      const tree = toTree(layout);
      return { layout, usualDepth: tree.levels.length - 1, extraDepth, prediction: this.predict(tree) };
    });
    const [start] = this.ranked(starts);
    return start && this.improve(start, mayRelay, work);
  }

  improve(start: Found, mayRelay: MayRelay, work: number): Found {
    const maxDepth = start.usualDepth + start.extraDepth;
    const layout = anneal({ ...this.nextRun(mayRelay), maxDepth }, start.layout, work);
    return present(this.ranked([{ ...start, layout, prediction: this.predict(toTree(layout)) }, start])[0]);
  }

  /** The same tree, or one with a further level if that pays. */
  deepen(shallow: Found, mayRelay: MayRelay, work: number, runs: number): Found {
    let deep = { ...shallow, extraDepth: 1 };
    for (let run = 0; run < runs; run++) deep = this.improve(deep, mayRelay, work);
    return deep.prediction.quorum * 100 < shallow.prediction.quorum * (100 - DEPTH_PREMIUM) ? deep : shallow;
  }

  ranked(options: readonly Found[]): Found[] {
    const { placement } = this.setting;
    const timeOf = ({ prediction, layout }: Found): number => {
      const links = layout.reduce(
        (total, parent, member) => total + (parent === NO_PARENT ? 0 : placement.roundTrip(parent, member)),
        0,
      );
      return (
        WEIGHTS.quorum * prediction.quorum +
        WEIGHTS.everyone * prediction.everyone +
        WEIGHTS.meanLink * Math.floor(links / layout.length)
      );
    };
    return ranked(placement.topology.goal, options, timeOf);
  }

  private nextRun(mayRelay: MayRelay): Omit<Search, 'maxDepth'> {
    const { placement, hops, style } = this.setting;
    const random = seededRandom(`search/${placement.topology.seed}/${this.runs++}`);
    return { placement, hops, style, mayRelay, random };
  }

  private predict(tree: Tree): Prediction {
    return predict(this.setting.placement, tree, this.setting.stripesUnder(tree.root));
  }
}
