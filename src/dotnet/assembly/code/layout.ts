// Where methods lie in their sources. A coverage tool counts by line, so statements that share a line affect each other's
// counts, whichever methods they are in. A block is a range of lines that no statement reaches out of. Counts can follow
// a block to other lines so long as it keeps its shape.
import { hashValue } from '../../../workspace/hash.js';
import { memo } from '../../../workspace/memo.js';
import { type Documents, type SequencePoint, sequencePointsOf } from '../pdb.js';

export interface Block {
  source: string;
  first: number;
  last: number;
  /** Each statement's method, and its lines from the block's first. */
  statements: string[];
}

export class Layout {
  private readonly points: SequencePoint[][];
  private readonly blocks = new Map<SequencePoint, Block>();

  /** `nameOf` gives a name for a method's row that other methods' coming and going does not change. */
  constructor(documents: Documents, nameOf: (method: number) => string) {
    this.points = sequencePointsOf(documents);
    const bySource = new Map<string, [SequencePoint, number][]>();
    for (const [index, points] of this.points.entries())
      for (const point of points) if (point.first > 0) memo(bySource, point.source, () => []).push([point, index + 1]);
    const names = new Map<number, string>();
    for (const [source, points] of bySource) {
      let block: Block | undefined;
      for (const [point, method] of points.sort(([a], [b]) => a.first - b.first)) {
        if (!block || point.first > block.last) block = { source, first: point.first, last: 0, statements: [] };
        block.last = Math.max(block.last, point.last);
        const name = memo(names, method, () => nameOf(method));
        block.statements.push(`${name} ${point.first - block.first} ${point.last - block.first}`);
        this.blocks.set(point, block);
      }
    }
  }

  /** The blocks that a method's statements are in, in the order of its instructions. */
  blocksOf(method: number): Block[] {
    return [...new Set((this.points[method - 1] ?? []).flatMap((point) => this.blocks.get(point) ?? []))];
  }

  /** The same wherever in their sources the method's blocks are. */
  shapeOf(method: number): string {
    const blocks = this.blocksOf(method);
    const points = (this.points[method - 1] ?? []).map((point) => {
      const block = this.blocks.get(point);
      return block
        ? [point.offset, blocks.indexOf(block), point.first - block.first, point.last - block.first]
        : point.offset;
    });
    return hashValue([points, blocks.map(({ source, statements }) => [source, statements])]);
  }
}
