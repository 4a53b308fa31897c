"""What a vehicle's sensors send: J1939, JSON lines and UBX.

Begin with `readings`.
"""
