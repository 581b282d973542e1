"""The single-diode model and what feeds it: De Soto's translation, datasheets, cell temperature."""
