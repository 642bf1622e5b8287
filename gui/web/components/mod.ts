/** The parts that every section is built from. Their looks are in `styles/`. */
export * from "./button.tsx";
export * from "./chips.tsx";
export * from "./dialog.tsx";
export * from "./drop.tsx";
export * from "./fields.tsx";
export * from "./icon.tsx";
export * from "./layout.tsx";
export * from "./paste.tsx";
export * from "./states.tsx";
export * from "./step.tsx";
export * from "./terms.tsx";
export * from "./text.tsx";
export * from "./verdict.tsx";
