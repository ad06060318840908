from bitsim_lru.boot import run

run()
