# Only the fields that charger_node and its tests touch.
bool is_docked
