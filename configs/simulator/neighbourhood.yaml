# Homes for `offpeak demo` and `offpeak simulate`: pass this file as --neighbourhood.
# These are the defaults, and any key may be left out.

homes: 200
seed: 1

# The share of homes, from 0 to 1, that own each thing.
cars: 0.6
water_heaters: 0.35
heat_pumps: 0.25
dishwashers: 0.75
washers: 0.95
dryers: 0.4 # a dryer runs only after a washer
solar: 0.2

# The share of homes with each store. A tank takes the place of a water heater,
# and a building that of a heat pump, first in the homes that have one.
tanks: 0
buildings: 0
batteries: 0
# These leave the same stores to their thermostats, as load that cannot move.
unmanaged_tanks: false
unmanaged_buildings: false

phased: 0   # the share of homes whose appliances may pause between phases
optional: 0 # and of those whose dryer may be skipped

# What the average home uses apart from those devices.
base_kwh_per_year: 2800

# The share of homes that mind waiting, and each group's median delay cost in
# money per kWh per hour.
impatient: 0.2
patient_delay_cost: 0.001
impatient_delay_cost: 0.02

# The share of homes with each habit.
unannounced: 1   # ask only when a device is ready, and not the day before
leave_early: 0.1 # the car is gone after 60 % of its window
draw_less: 0.1   # the car takes at most 70 % of the power that it states

# The share of meters with each fault. Together they are at most 1.
late: 0           # ask an hour before a device is ready
offline: 0.02     # have no connection from 20:00 to 07:00
disobedient: 0.03 # ask, and then run everything at once
