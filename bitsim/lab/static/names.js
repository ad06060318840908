const NAMES = {
  ins: "INS",
  gnss: "GNSS",
  gyrocompass: "Gyrocompass",
  magcompass: "Mag compass",
  airdata: "Air data",
  power: "Power",
  computer: "Computer",
};

export const unitName = (lru) => lru.replace(/^([a-z]+)(\d*)$/, (_, type, n) => `${NAMES[type] ?? type} ${n}`.trim());
export const unitNames = (lrus) => lrus.map(unitName).join(" or ");
export const seconds = (time) => `${+time.toFixed(1)}\u00a0s`;
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
