/** An identity as the texts of QR codes: the reference's contact frames, and one more for the hybrid key. */
export { FrameCollector, type FrameProgress } from "./collect.ts";
export { mentionsFrames, readFrames, type Scan } from "./read.ts";
export { type FrameHints, writeContactFrames, writeHybridFrame } from "./write.ts";
