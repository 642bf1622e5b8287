/** The parts that several sections are built from, beyond those of `gui/ui`. */
export { Dialog, FormDialog, type FormDialogProps } from "./dialog.tsx";
export { DropArea, faceOf, FileFace, FileField, FileLine, type NamedFile } from "./drop.tsx";
export { Card, Item, More, Page } from "./layout.tsx";
export { BOX_CHARACTERS, PasteBox, usePasteAnywhere } from "./paste.tsx";
export { ShareOut } from "./share.tsx";
export { Empty, ErrorNote, Loaded } from "./states.tsx";
export { Step } from "./step.tsx";
export { Terms } from "./terms.tsx";
export { VerdictBanner } from "./verdict.tsx";
