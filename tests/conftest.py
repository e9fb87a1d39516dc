from hypothesis import settings

# Seeded, and with no deadline: a first call may compile a kernel, and a Pi is slow.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
